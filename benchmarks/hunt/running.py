"""Runs a case through the relay, or through the relays at both ends."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks.hunt.bay import breaker_currents, summed
from benchmarks.hunt.cases import Case
from relay_core import Relay, RelayEvent
from relay_core.config import RelayConfig
from relay_lab.model.phasor_steps import fault_state, load_state, play
from relay_lab.model.scenario import Scenario
from relay_lab.model.simulation import Samples, Simulation
from relay_lab.set_line import far_end_settings
from schemas.settings import Settings

_LONGEST_BLOCK_S = 0.0025


@dataclass
class EndResult:
    events: list[RelayEvent]
    history: NDArray[np.void]


def samples_of(case: Case, config: RelayConfig) -> list[Samples]:
    """For each end that has a relay. Only the first loses samples."""
    if case.test_set:
        before = load_state(config, case.start_s, **case.test_set["load"])
        after = fault_state(
            config, case.fault["type"], case.fault["position_pu"], 0.14, **case.test_set["fault"]
        )
        return [play(config, [before, after], **case.test_set["playing"])]
    scenario = Scenario.model_validate(case.scenario)
    ends = [end.samples for end in Simulation(config, scenario, both_ends=bool(config.scheme)).run_ends()]
    if case.bay:
        ends[0] = summed(breaker_currents(ends[0], case.bay, config, scenario), ends[0])
    for lost in scenario.frame_faults:
        first = round(lost.start_s * config.sample_rate_hz)
        ends[0][first : first + round((lost.duration_s or 0) * config.sample_rate_hz)] = np.nan
    return ends


def config_at(case: Case, config: RelayConfig, end: int) -> RelayConfig:
    return far_end_settings(Settings.model_validate(case.settings)).to_config() if end else config


def run_relays(case: Case, config: RelayConfig) -> list[EndResult]:
    ends = samples_of(case, config)
    count = len(ends[0])
    relays = [
        Relay(config_at(case, config, end), history_s=count / config.sample_rate_hz)
        for end in range(len(ends))
    ]
    events: list[list[RelayEvent]] = [[] for _ in ends]
    if len(ends) == 1:
        events[0] = relays[0].process(ends[0])
    else:
        # Signals are exchanged between blocks, so they arrive up to a block sooner than the delay.
        delay = case.scenario["channel"]["delay_s"] * config.sample_rate_hz
        block = max(1, int(min(delay / 2, _LONGEST_BLOCK_S * config.sample_rate_hz)))
        under_way = deque([[0, 0]] * max(2, int(delay / block)))
        for first in range(0, count, block):
            arriving = under_way.popleft()
            for end, relay in enumerate(relays):
                relay.set_inputs(received=arriving[1 - end])
                events[end] += relay.process(ends[end][first : first + block])
            under_way.append([relay.sent for relay in relays])
    return [EndResult(own, relay.history(0, count)[1]) for own, relay in zip(events, relays, strict=True)]
