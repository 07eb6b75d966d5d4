"""The cases of the tests with a relay at each end, and what each must show."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from relay_lab.campaign.line_checks import Clearing, Holding, LineCheck, Reclosing
from relay_lab.campaign.zones import covering, delays_s
from relay_lab.model.closed_loop import BREAKER_TIME_S
from relay_lab.set_line import network_of
from schemas.settings import Settings

_TYPES = ("AG", "BC", "CAG", "ABC")
_SHORT_DELAY_S = 0.001
_LATE_S = 0.03  # beyond the set delay
_OTHER_PROTECTION_S = 0.08
_SURE_SHARE = 0.9  # of a zone's reach
_PERMISSION = 0xCF  # all phases, seen and tripped: the worst word that a channel can stick on
# What each type is known not to bear with a fault off the line.
_UNSAFE = {"blocking": "late", "dtt": "stuck"}


@dataclass(frozen=True)
class Case:
    kind: type[LineCheck]
    label: str
    name: str
    parts: dict[str, Any]  # of its scenario
    watch_s: float = 0
    expected: dict[str, Any] = field(default_factory=dict)


class SchemeCases:
    def __init__(self, settings: Settings, start_s: float) -> None:
        assert settings.scheme
        self._settings, self._type, self._start_s = settings, settings.scheme.type, start_s
        self._delay_s = settings.scheme.channel_s
        self._network = {"local": {"sir": 0.5}, "remote": {"sir": 1}, "load_pu": 0.3} | network_of(settings)

    def scheme(self) -> Iterator[Case]:
        for delay_s in sorted({min(_SHORT_DELAY_S, self._delay_s), self._delay_s}):
            channel, label = {"delay_s": delay_s}, f"channel of {1e3 * delay_s:g} ms"
            for kind, position_pu, angle in product(_TYPES, (0.02, 0.15, 0.5, 0.85, 0.98), (0, 90)):
                yield self._internal(label, self._fault(kind, position_pu, angle), channel, self._delay_s)
            yield from self._external(label, channel)

    def channel(self) -> Iterator[Case]:
        """With no usable signal the zones must still clear the line."""
        channels: dict[str, dict[str, Any]] = {
            "lost": {"outages": [{"kind": "lost"}]},
            "lost at the fault": {
                "outages": [{"kind": "lost", "start_s": self._start_s, "duration_s": 0.05}]
            },
            "late": {"delay_s": self._delay_s + _LATE_S},
            "stuck": {"outages": [{"kind": "stuck", "bits": _PERMISSION}]},
        }
        for label, channel in channels.items():
            if _UNSAFE.get(self._type) != label:
                yield from self._external(label, channel)
            if label == "stuck" and self._type == "dtt":
                continue
            for kind, position_pu in product(_TYPES, (0.05, 0.95)):
                sure = covering(self._settings.zones, max(position_pu, 1 - position_pu), _SURE_SHARE)
                if sure:
                    wait_s = min(delays_s(zone, kind)[1] for zone in sure.values())
                    yield self._internal(
                        label, self._fault(kind, position_pu), channel, wait_s, any_poles=True
                    )

    def reclosing(self) -> Iterator[Case]:
        reclosing = self._settings.reclosing
        assert reclosing
        single = self._settings.trip.single_pole
        dead_s = reclosing.single_pole_dead_time_s if single else reclosing.three_pole_dead_time_s
        if dead_s is None:
            return
        for (label, extinction_s), position_pu in product(
            (("transient", dead_s / 3), ("permanent", None)), (0.1, 0.5, 0.9)
        ):
            fault = self._fault("AG", position_pu) | {"extinction_s": extinction_s}
            parts = {"network": self._network, "faults": [fault]}
            yield Case(
                Reclosing, label, f"{label}, AG at {position_pu:g}", parts, dead_s + 6 * BREAKER_TIME_S
            )

    def _fault(self, kind: str, position_pu: float, angle_deg: float = 45) -> dict[str, Any]:
        return {
            "type": kind,
            "position_pu": position_pu,
            "start_s": self._start_s,
            "inception_angle_deg": angle_deg,
        }

    def _internal(
        self,
        label: str,
        fault: dict[str, Any],
        channel: dict[str, Any],
        wait_s: float,
        any_poles: bool = False,
    ) -> Case:
        alone = self._settings.trip.single_pole and fault["type"] == "AG"
        expected = {"wait_s": wait_s, "poles": None if any_poles else "A" if alone else "ABC"}
        name = f"{label}, {fault['type']} at {fault['position_pu']:g}, {fault['inception_angle_deg']}°"
        parts = {"network": self._network, "faults": [fault], "channel": channel}
        return Case(Clearing, label, name, parts, wait_s, expected)

    def _external(self, label: str, channel: dict[str, Any]) -> Iterator[Case]:
        """On either bus; and on a parallel circuit whose ends open in turn, which reverses the current."""
        cleared = {"duration_s": _OTHER_PROTECTION_S}
        for kind, position_pu in product(_TYPES, (-0.02, 1.02)):
            parts = {"network": self._network, "faults": [self._fault(kind, position_pu) | cleared]}
            name = f"{label}, {kind} at {position_pu:g}, cleared"
            yield Case(Holding, label, name, parts | {"channel": channel})
        network = {"parallel": {"r0m_ohm": 0, "x0m_ohm": 0}} | self._network
        for kind, (position_pu, *ends) in product(
            _TYPES, ((0.05, "local", "remote"), (0.95, "remote", "local"))
        ):
            openings = [
                {"action": "open", "circuit": "parallel", "end": end, "time_s": self._start_s + 0.06 * turn}
                for turn, end in enumerate(ends, 1)
            ]
            fault = self._fault(kind, position_pu) | {"circuit": "parallel"}
            parts = {"network": network, "faults": [fault], "switchings": openings, "channel": channel}
            name = f"{label}, {kind} at {position_pu:g} of a parallel circuit"
            yield Case(Holding, label, name, parts, _OTHER_PROTECTION_S)
