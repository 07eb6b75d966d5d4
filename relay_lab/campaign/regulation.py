"""Holds a shot's network at a usual voltage, as an operator would, with shunt reactors and the sources."""

import math
from functools import lru_cache

from relay_core.config import RelayConfig
from relay_core.line_sections import whole_charging_km
from relay_lab.model.operating_point import bare, is_usual, profile_pu, sources_at, with_network
from relay_lab.model.scenario import Network, Scenario

_REACTOR_STEPS_PU = (0, 0.6, 0.7, 0.8, 0.9)  # They stop short of 1, where an open line resonates.
_DEAD_BAND_PU = 0.05
_LONG_LINE_RISE_PU = 0.03  # A line whose open end rises by more than this is built with reactors.


def regulated(config: RelayConfig, scenario: Scenario) -> Scenario | None:
    """The regulated scenario, or None if its sources and line cannot all be held at a usual voltage."""
    network = _regulated_network(config, bare(scenario))
    return None if network is None else scenario.model_copy(update={"network": network})


@lru_cache(maxsize=256)
def _regulated_network(config: RelayConfig, scenario: Scenario) -> Network | None:
    is_long = _open_end_rise_pu(config, scenario.network) > _LONG_LINE_RISE_PU
    for share in _REACTOR_STEPS_PU[is_long:]:
        tried = with_network(scenario, reactor_pu=share, other_reactors_pu=share)
        bus_pu = profile_pu(config, tried)[0]
        source_pu = 1 if abs(bus_pu - 1) <= _DEAD_BAND_PU else round(1 / bus_pu, 3)
        tried = with_network(tried, **sources_at(tried.network, source_pu))
        # A line that starts dead must be fit to run once it is closed.
        if is_usual(source_pu, *profile_pu(config, with_network(tried, open_ends="none"))):
            return tried.network
    return None


def _open_end_rise_pu(config: RelayConfig, network: Network) -> float:
    farad = 1e-9 * network.c1_nf_per_km * whole_charging_km(config.line)
    return config.line.x1_ohm * math.tau * config.nominal_frequency_hz * farad / 2
