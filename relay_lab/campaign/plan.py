"""Which checks a campaign holds. They follow from the settings, the tolerances and the seed."""

import math
import zlib
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from relay_core.config import FAULT_TYPES
from relay_lab.campaign import plane
from relay_lab.campaign.checks import Check, Location, Restraint, Search, Timing, due_s, room_pu
from relay_lab.campaign.omissions import Omissions
from relay_lab.campaign.regulation import regulated
from relay_lab.campaign.schemes import Case, SchemeCases
from relay_lab.campaign.stability import disturbances
from relay_lab.campaign.tolerances import Tolerances
from relay_lab.model.operating_point import HIGHEST_PU, LOWEST_PU
from relay_lab.model.scenario import TYPICAL_ERRORS, Scenario, Source
from relay_lab.scenario_file import validate
from relay_lab.set_line import capacitance_of
from schemas.settings import Settings
from schemas.settings.protection import ZoneSettings

TESTS = {
    "operate_time": "Operate time",
    "overreach": "Transient overreach",
    "characteristic": "Characteristic",
    "timers": "Zone timers",
    "frequency": "Off-nominal frequency",
    "harmonics": "Harmonics",
    "reverse": "Reverse faults",
    "resistive": "Resistance and load",
    "location": "Fault type and location",
    "stability": "Stability",
}
# With a relay at each end. They apply only where the settings have a scheme.
SCHEME_TESTS = {"scheme": "Both ends", "channel": "A failed channel", "reclosing": "Reclosing"}
TITLES = TESTS | SCHEME_TESTS
VTS = ("wound", "capacitive")
SIRS = (0.2, 1, 5, 10, 30)
START_S = 0.2
WATCH_S = 0.15  # beyond a zone's delay
CURRENT_MARGIN = 1.5  # over the relay's minimum current
_RAYS = 12
_LAST_RAY_DEG = 85
_STIFF_SIR = 0.2
_LOAD_PU = 0.2
_REPORT_S = 0.1


def beyond_zones(settings: Settings) -> list[str]:
    """The settings that trip outside the zones, or cut their reach, and so are off in the zones' tests."""
    groups = ("scheme", "earth_fault", "overcurrent", "out_of_step")
    line = ("r0m_ohm", "x0m_ohm", "series_capacitor")
    return [name for name in groups if getattr(settings, name)] + [
        f"line.{name}" for name in line if getattr(settings.line, name) is not None
    ]


def applicable(settings: Settings) -> list[str]:
    recloses = settings.reclosing and settings.reclosing.enabled
    scheme_tests = [test for test in SCHEME_TESTS if recloses or test != "reclosing"]
    return [*TESTS, *(scheme_tests if settings.scheme else ())]


class Plan:
    """`left_out` says what these settings keep from being tested, and why."""

    def __init__(
        self,
        settings: Settings,
        tolerances: Tolerances,
        tests: Sequence[str] = tuple(TITLES),
        sirs: Sequence[float] = (),
        seed: int = 0,
        vts: Sequence[str] = VTS,
    ) -> None:
        self.settings, self.tolerances, self.seed = settings, tolerances, seed
        self._config = settings.to_config()
        self.vts = [vt for vt in VTS if vt in vts]
        # For the tests that take one kind.
        self._own_vt = settings.voltage_transformer if settings.voltage_transformer in vts else self.vts[0]
        self._omissions, self._test = Omissions(), ""
        self._three_phase = settings.phases == 3
        self.fault_types = ("AG", "BC", "CAG", "ABC") if self._three_phase else ("AG",)
        self.loops = self.fault_types[:2]
        forward = [zone for zone in settings.zones if zone.direction == "forward"]
        # The zone whose speed and reach are measured.
        self.first_zone = min(forward, key=lambda zone: (zone.delay_s, -zone.reach_pct), default=None)
        self.reach_pu = self.first_zone.reach_pct / 100 if self.first_zone else 0
        self.delay_s = self.first_zone.delay_s if self.first_zone else 0
        self._inner, self._outer = 1 - tolerances.underreach_pct / 100, 1 + tolerances.overreach_pct / 100
        self.sirs = self._usable_sirs(sirs)
        self.tests = [test for test in applicable(settings) if test in tests]
        self.checks: list[Check] = []
        for test in self.tests:
            self._test = test
            if test in SCHEME_TESTS:
                self.checks += filter(
                    None, map(self._line_check, getattr(SchemeCases(settings, START_S), test)())
                )
            elif self.first_zone or test in ("characteristic", "timers", "reverse"):
                self.checks += filter(None, getattr(self, f"_{test}")())
            else:
                self._leave_out("Faults at the reach: no zone looks forward.")
        if (idle := beyond_zones(settings)) and set(self.tests) & set(TESTS):
            self._omissions.add(f"Where one relay is tested, these settings are off: {', '.join(idle)}.")
        self.untested = [test for test in self.tests if not self._is_tested(test)]

    @property
    def reasons(self) -> list[str]:
        return self._omissions.notes()

    @property
    def left_out(self) -> list[str]:
        """The reasons, and then the tests and zones of which nothing is left."""
        notes = self.reasons
        notes += [f"The whole test {test}: no shot is left that would judge it." for test in self.untested]
        for test, subject in (("characteristic", "characteristic"), ("timers", "timer")):
            notes += [f"The {subject} of {zone}: it has no shot." for zone in self.untested_zones(test)]
        return notes

    def untested_zones(self, test: str) -> list[str]:
        """The labels that a test of each zone lacks, though it has others."""
        tested = {check.label for check in self.checks if check.test == test}
        numbered = enumerate(self.settings.zones, 1)
        due = [f"zone {number}" for number, zone in numbered if zone.delay_s or test != "timers"]
        return [label for label in due if tested and label not in tested]

    def _is_tested(self, test: str) -> bool:
        """Faults that must not trip cannot show an operate time: a dead relay would pass them."""
        checks = [check for check in self.checks if check.test == test]
        if test != "reverse":
            checks = [check for check in checks if not isinstance(check, Timing) or check.must_trip]
        return bool(checks)

    @property
    def used_vts(self) -> list[str]:
        return [vt for vt in self.vts if any(check.vt == vt for check in self.checks)]

    @property
    def reactors_pu(self) -> list[float]:
        """The shares of the charging that shunt reactors take, in the shots that have any."""
        return sorted({check.scenario.network.reactor_pu for check in self.checks} - {0})

    def _operate_time(self) -> Iterator[Check | None]:
        shares = [share for share in (0, 0.3, 0.6, 0.8) if share < self._inner]
        shares += [self._inner, self._outer, self._outer + 0.1]
        for vt, sir, kind, share, angle in product(
            self.vts, self.sirs, self.fault_types, shares, (0, 30, 60, 90)
        ):
            fault = _fault(kind, share * self.reach_pu, angle)
            yield self._timing("operate_time", fault, sir, must_trip=share < 1, vt=vt)

    def _overreach(self) -> Iterator[Check | None]:
        zones = self._zones_within("forward", self.delay_s)
        limits_pct = (-self.tolerances.underreach_pct, self.tolerances.overreach_pct)
        for vt, sir, kind, angle in product(self.vts, self.sirs, self.fault_types, (0, 90)):
            fault = _fault(kind, self.reach_pu, angle)
            name = f"{kind}, {angle}°, SIR {sir:g}, {vt} VT"
            if self._testable(fault, sir, self._outer) and (
                scenario := self._scenario(name, vt, self.delay_s, faults=[fault], network=_network(sir))
            ):
                yield Search(
                    test="overreach", name=name, vt=vt, scenario=scenario, zones=zones, limits_pct=limits_pct
                )

    def _characteristic(self) -> Iterator[Check | None]:
        vt, limit_pct = self._own_vt, self.tolerances.boundary_pct
        if self.settings.line.c1_uf:
            self._leave_out("The line's capacitance, in the model and the relay: it bends the set outline.")
        for (number, zone), loop, ray in product(enumerate(self.settings.zones, 1), self.loops, range(_RAYS)):
            zones = self._zones_within(zone.direction, zone.delay_s)
            reach_pu = zone.reach_pct / 100 * (-1 if zone.direction == "reverse" else 1)
            angle = math.radians(_LAST_RAY_DEG * ray / (_RAYS - 1))
            position_pu, resistance_ohm = reach_pu * math.cos(angle), self._width_ohm(zone) * math.sin(angle)
            seen_ohm = plane.seen_ohm(self._config, loop, position_pu, resistance_ohm)
            scale = max(plane.exit_scale(plane.corners_ohm(self._config, n, loop), seen_ohm) for n in zones)
            fault = _fault(loop, scale * position_pu, 90, resistance_ohm=round(scale * resistance_ohm, 6))
            # The only source feeds the fault through the relay, and nothing else draws current.
            network: dict[str, Any] = {"load_pu": 0, "c1_nf_per_km": 0}
            if zone.direction == "reverse":
                network |= {"local": {"sir": 1000, "z0_over_z1": 10}, "remote": {"sir": _STIFF_SIR}}
            else:
                network |= {"local": {"sir": _STIFF_SIR}, "remote": None}
            label = f"zone {number}"
            name = f"{label}, {loop}, ray {ray + 1} of {_RAYS}"
            if scale <= 1e-3 or not self._testable(fault, _STIFF_SIR, 1 + limit_pct / 100, label=label):
                continue
            if scenario := self._scenario(name, vt, zone.delay_s, faults=[fault], network=network):
                yield Search(
                    test="characteristic",
                    name=name,
                    vt=vt,
                    scenario=scenario,
                    zones=zones,
                    label=label,
                    limits_pct=(-limit_pct, limit_pct),
                    setup="lumped" if self.settings.line.c1_uf else "zones",
                )

    def _timers(self) -> Iterator[Check | None]:
        if not any(zone.delay_s for zone in self.settings.zones):
            self._leave_out("Delayed trips: no zone has a delay.")
        for number, zone in enumerate(self.settings.zones, 1):
            if not zone.delay_s:
                continue
            faster = [
                other.reach_pct
                for other in self.settings.zones
                if other.direction == zone.direction and other.delay_s < zone.delay_s
            ]
            near_pu, far_pu = self._outer * max(faster, default=0) / 100, self._inner * zone.reach_pct / 100
            if near_pu >= far_pu:
                self._leave_out("Zones that faster ones cover.", f"zone {number}")
                continue
            for kind, share, angle in product(self.fault_types, (0.25, 0.5, 0.75), (0, 90)):
                position_pu = (near_pu + share * (far_pu - near_pu)) * (
                    -1 if zone.direction == "reverse" else 1
                )
                fault = _fault(kind, position_pu, angle)
                yield self._timing("timers", fault, 1, must_trip=True, label=f"zone {number}")

    def _frequency(self) -> Iterator[Check | None]:
        for offset_hz in (-2, -1, 1, 2):
            frequency_hz = self.settings.nominal_frequency_hz + offset_hz
            yield from self._influenced("frequency", f"{frequency_hz} Hz", frequency_hz=frequency_hz)

    def _harmonics(self) -> Iterator[Check | None]:
        for orders in ((3,), (5,), (7,), (3, 5, 7)):
            harmonics = [{"order": order, "amplitude_pu": 0.05 / len(orders) ** 0.5} for order in orders]
            label = f"5 % of order {'+'.join(map(str, orders))}"
            yield from self._influenced("harmonics", label, harmonics=harmonics)

    def _influenced(self, test: str, label: str, **influence: Any) -> Iterator[Check | None]:
        for kind, share, angle in product(
            self.fault_types, (self._inner / 2, self._inner, self._outer), (0, 90)
        ):
            fault = _fault(kind, share * self.reach_pu, angle)
            yield self._timing(test, fault, 1, must_trip=share < 1, label=label, **influence)

    def _reverse(self) -> Iterator[Check | None]:
        for vt, kind, position_pu, load_pu, angle in product(
            self.vts, self.fault_types, (-0.001, -0.1, -0.5), (-0.5, 0.5), (0, 90)
        ):
            fault = _fault(kind, position_pu, angle)
            yield self._timing("reverse", fault, 1, must_trip=False, vt=vt, load_pu=load_pu)

    def _resistive(self) -> Iterator[Check | None]:
        assert self.first_zone
        # Infeed enlarges the resistance that the relay sees by up to a half, and load tilts it.
        width_ohm = self._width_ohm(self.first_zone) * (1 if self.first_zone.shape != "mho" else 0.3)
        beyond_pu = max(1.02, 1.25 * self.reach_pu)
        places = (0.2 * self.reach_pu, 0.6 * self._inner * self.reach_pu, beyond_pu, -0.05)
        for kind, position_pu, share, load_pu in product(self.fault_types, places, (0.1, 0.3), (-0.5, 0.5)):
            fault = _fault(kind, position_pu, 45, resistance_ohm=round(share * width_ohm, 3))
            inside = 0 < position_pu < beyond_pu
            yield self._timing("resistive", fault, 0.5, must_trip=inside, load_pu=load_pu)

    def _location(self) -> Iterator[Check | None]:
        vt = self.vts[0]  # wound, unless only the other is asked for
        for kind, share, angle in product(
            FAULT_TYPES if self._three_phase else ["AG"], (0.1, 0.5, 1), (0, 90)
        ):
            fault = _fault(kind, share * min(self._inner * self.reach_pu, 1), angle)
            name = f"{_describe(fault)}, SIR 1"
            wait_s = self.delay_s + _REPORT_S
            if self._testable(fault, 1) and (
                scenario := self._scenario(name, vt, wait_s, faults=[fault], network=_network(1))
            ):
                yield Location(test="location", name=name, vt=vt, scenario=scenario)

    def _stability(self) -> Iterator[Check | None]:
        vt = self._own_vt
        for name, parts in disturbances(self.settings, START_S, self._leave_out):
            wait_s = max(zone.delay_s for zone in self.settings.zones)
            if scenario := self._scenario(name, vt, wait_s, **parts):
                yield Restraint(test="stability", name=name, vt=vt, scenario=scenario)

    def _line_check(self, case: Case) -> Check | None:
        vt = self._own_vt
        if scenario := self._scenario(case.name, vt, case.watch_s, **case.parts):
            return case.kind(
                test=self._test, name=case.name, vt=vt, scenario=scenario, label=case.label, **case.expected
            )
        return None

    def _timing(
        self,
        test: str,
        fault: dict[str, Any],
        sir: float,
        *,
        must_trip: bool,
        vt: str | None = None,
        label: str = "",
        load_pu: float = _LOAD_PU,
        **influence: Any,
    ) -> Check | None:
        if not self._testable(fault, sir, measured=must_trip, label=label):
            return None
        vt = vt or self._own_vt
        load = f"load {load_pu:g}" if load_pu != _LOAD_PU else ""
        name = ", ".join(filter(None, [label, _describe(fault), f"SIR {sir:g}", load, f"{vt} VT"]))
        wait_s = (
            due_s(self.settings.zones, fault["position_pu"], self.tolerances) if must_trip else self.delay_s
        )
        scenario = self._scenario(
            name, vt, wait_s, faults=[fault], network=_network(sir, load_pu), **influence
        )
        if scenario is None:
            return None
        return Timing(test=test, name=name, vt=vt, scenario=scenario, must_trip=must_trip, label=label)

    def _scenario(self, name: str, vt: str, wait_s: float, **parts: Any) -> Scenario | None:
        watch_s = max(WATCH_S, 1.5 * self.tolerances.operate_s(vt))
        common = {
            "duration_s": round(START_S + 1 / self.settings.nominal_frequency_hz + wait_s + watch_s, 4),
            "seed": zlib.crc32(f"{self.seed} {name}".encode()),
            "instruments": TYPICAL_ERRORS.model_copy(update={"vt": vt}),
        }
        network = capacitance_of(self.settings) | parts["network"]
        asked = Scenario.model_validate(common | parts | {"network": network})
        if (scenario := regulated(self._config, asked)) is None:
            self._leave_out(
                f"Shots at SIR {asked.network.local.sir:g} whose voltage before the fault lies outside "
                f"{LOWEST_PU:g} to {HIGHEST_PU:g} of nominal, even with shunt reactors."
            )
        return scenario

    def _testable(
        self, fault: dict[str, Any], sir: float, scale: float = 1, *, measured: bool = True, label: str = ""
    ) -> bool:
        position_pu, resistance_ohm = fault["position_pu"], fault.get("resistance_ohm", 0)
        if room_pu(position_pu) < scale + 0.01 * (scale > 1):
            self._leave_out(
                "Faults more than two line lengths ahead or one behind: the model ends there.", label
            )
        elif measured and sir > self._highest_sir(scale * position_pu, scale * resistance_ohm):
            reason = f"Faults that draw less than {CURRENT_MARGIN:g} times the minimum current."
            self._leave_out(reason, label or f"SIR {sir:g}")
        else:
            return True
        return False

    def _highest_sir(self, position_pu: float, resistance_ohm: float = 0) -> float:
        """At which a fault, to earth or between phases, still draws enough current."""
        config, line = self._config, self._config.line
        z1_ohm, z0_ohm = math.hypot(line.r1_ohm, line.x1_ohm), math.hypot(line.r0_ohm, line.x0_ohm)
        path_pu = position_pu if position_pu >= 0 else 1 - position_pu
        most_ohm = config.nominal_voltage_v / (CURRENT_MARGIN * config.min_current_a)
        source_z0_over_z1 = Source().z0_over_z1
        earth = math.sqrt(3) * most_ohm - path_pu * (2 * z1_ohm + z0_ohm) - 3 * resistance_ohm
        between = most_ohm - 2 * path_pu * z1_ohm - resistance_ohm
        return min(earth / (2 + source_z0_over_z1), between / 2) / z1_ohm

    def _usable_sirs(self, asked: Sequence[float]) -> list[float]:
        if asked:
            for sir in asked:
                validate(Source, {"sir": sir}, "--sir")
            return sorted(set(asked))
        highest = math.floor(self._highest_sir(self._outer * self.reach_pu))
        if highest >= SIRS[-1]:
            return list(SIRS)
        self._leave_out(
            f"SIRs above {max(highest, SIRS[0]):g}: a fault at the reach would draw less than "
            f"{CURRENT_MARGIN:g} times the minimum current."
        )
        return sorted({SIRS[0], *(min(sir, highest) for sir in SIRS if highest > 0)})

    def _zones_within(self, direction: str, delay_s: float) -> tuple[int, ...]:
        """The zones that are at least this fast."""
        numbered = enumerate(self.settings.zones, 1)
        return tuple(n for n, zone in numbered if zone.direction == direction and zone.delay_s <= delay_s)

    def _width_ohm(self, zone: ZoneSettings) -> float:
        if zone.shape == "mho":
            return zone.reach_pct / 100 * self._config.line.x1_ohm
        return zone.resistive_reach_ohm or 0

    def _leave_out(self, reason: str, part: str = "") -> None:
        self._omissions.add(reason, self._test, part)


def _fault(kind: str, position_pu: float, angle_deg: float, **more: float) -> dict[str, Any]:
    place = {"type": kind, "position_pu": round(position_pu, 9)}
    return place | {"start_s": START_S, "inception_angle_deg": angle_deg} | more


def _describe(fault: dict[str, Any]) -> str:
    resistance = f", {fault['resistance_ohm']:g} Ω" if "resistance_ohm" in fault else ""
    return f"{fault['type']} at {fault['position_pu']:.4g}{resistance}, {fault['inception_angle_deg']}°"


def _network(sir: float, load_pu: float = _LOAD_PU) -> dict[str, Any]:
    """The second source ends the next line, so that a fault beyond the remote bus has no infeed before it."""
    return {"local": {"sir": sir}, "remote": None, "far": {"sir": 1.5}, "load_pu": load_pu}
