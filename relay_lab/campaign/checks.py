"""The kinds of check. Each fires its shots and judges them by the settings and the tolerances alone."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from relay_lab.campaign.bench import Bench, Shot
from relay_lab.campaign.tolerances import Tolerances
from relay_lab.model.scenario import MAX_POSITION_PU, MIN_POSITION_PU, Fault, Scenario
from schemas.settings.protection import ZoneSettings

# One relay's zones; the same on a line of R and L alone; or a relay at each end, with all its functions.
Setup = Literal["zones", "lumped", "scheme"]

SEARCH_SHOTS = 8
SEARCH_SPAN_PU = 0.5  # to either side of the set boundary
_ROUNDING = 1e-6


@dataclass(frozen=True, kw_only=True)
class Result:
    check: "Check"
    shots: tuple[Shot, ...]
    measured: float | None = None  # in the check's unit
    failure: str | None = None
    evidence: Shot  # the shot that shows the failure, if there is one


@dataclass(frozen=True, kw_only=True)
class Check(ABC):
    test: str
    name: str
    vt: str
    scenario: Scenario
    label: str = ""  # the zone or the influence under test
    setup: Setup = "zones"
    unit = "ms"

    @property
    def fault(self) -> Fault:
        return self.scenario.faults[0]

    @property
    def shot_count(self) -> int:
        return 1

    @abstractmethod
    def run(self, bench: Bench, tolerances: Tolerances) -> Result: ...

    def _result(self, shot: Shot, measured: float | None, failure: str | None) -> Result:
        return Result(check=self, shots=(shot,), measured=measured, failure=failure, evidence=shot)


@dataclass(frozen=True, kw_only=True)
class Timing(Check):
    """Only a zone that covers the fault may trip, and not before its delay."""

    must_trip: bool  # within the least delay of the zones that cover it well, and the operate time

    def run(self, bench: Bench, tolerances: Tolerances) -> Result:
        shot = bench.fire(self.scenario)
        measured = None if shot.operate_s is None else 1e3 * shot.operate_s
        return self._result(shot, measured, self._failure(shot, bench.settings.zones, tolerances))

    def _failure(self, shot: Shot, zones: Sequence[ZoneSettings], tolerances: Tolerances) -> str | None:
        position_pu = self.fault.position_pu
        if shot.operate_s is None:
            return "Missed: no trip." if self.must_trip else None
        tripped = _tripped(shot)
        if shot.operate_s < 0:
            return _before_the_fault(shot)
        allowed = covering(zones, position_pu, 1 + tolerances.overreach_pct / 100 - _ROUNDING)
        if shot.zone not in allowed:
            return f"False trip: {tripped}, for a fault outside it."
        if shot.operate_s < allowed[shot.zone].delay_s:
            return f"Early: {tripped}, before its delay of {1e3 * allowed[shot.zone].delay_s:g} ms."
        if self.must_trip:
            limit_s = due_s(zones, position_pu, tolerances) + tolerances.operate_s(self.vt)
            if shot.operate_s > limit_s:
                return f"Slow: {tripped}; the limit is {1e3 * limit_s:g} ms."
        return None


@dataclass(frozen=True, kw_only=True)
class Restraint(Check):
    """No zone may trip."""

    def run(self, bench: Bench, tolerances: Tolerances) -> Result:
        shot = bench.fire(self.scenario)
        return self._result(shot, None, None if shot.zone is None else f"False trip: {_tripped(shot)}.")


@dataclass(frozen=True, kw_only=True)
class Location(Check):
    unit = "% of the line"

    def run(self, bench: Bench, tolerances: Tolerances) -> Result:
        shot = bench.fire(self.scenario, until="fault_report")
        if (shot.operate_s or 0) < 0:
            return self._result(shot, None, _before_the_fault(shot))
        if shot.distance_km is None:
            return self._result(shot, None, "Missed: no trip." if shot.zone is None else "No fault report.")
        error_pct = 100 * (shot.distance_km / bench.settings.line.length_km - self.fault.position_pu)
        failure = None
        if shot.fault_type != self.fault.type:
            failure = f"Wrong type: reported as {shot.fault_type}."
        elif not abs(error_pct) <= tolerances.location_pct:
            failure = (
                f"Misplaced by {error_pct:+.2f} % of the line; the limit is {tolerances.location_pct:g} %."
            )
        return self._result(shot, error_pct, failure)


@dataclass(frozen=True, kw_only=True)
class Search(Check):
    """Bisects along a ray from the origin. The scenario's fault lies on the set boundary."""

    zones: tuple[int, ...]  # a trip of any of these counts as inside
    limits_pct: tuple[float, float]
    unit = "% of the set reach"

    @property
    def shot_count(self) -> int:
        return SEARCH_SHOTS

    def run(self, bench: Bench, tolerances: Tolerances) -> Result:
        inner, outer = 1 - SEARCH_SPAN_PU, min(1 + SEARCH_SPAN_PU, room_pu(self.fault.position_pu))
        shots: list[Shot] = []
        inside = outside = None
        for _ in range(SEARCH_SHOTS):
            scale = (inner + outer) / 2
            shots.append(bench.fire(self._scaled(scale)))
            if shots[-1].zone in self.zones:
                inner, inside = scale, shots[-1]
            else:
                outer, outside = scale, shots[-1]
        error_pct = 100 * ((inner + outer) / 2 - 1)
        low_pct, high_pct = self.limits_pct
        failure, evidence = None, shots[-1]
        if early := next((shot for shot in shots if (shot.operate_s or 0) < 0), None):
            failure, evidence = _before_the_fault(early), early
        elif inside and error_pct > high_pct:
            more = "" if outside else " or more"
            failure, evidence = f"Overreach of {error_pct:.1f} %{more}; the limit is {high_pct:g} %.", inside
        elif outside and error_pct < low_pct:
            more = "" if inside else " or more"
            failure, evidence = (
                f"Underreach of {-error_pct:.1f} %{more}; the limit is {-low_pct:g} %.",
                outside,
            )
        return Result(check=self, shots=tuple(shots), measured=error_pct, failure=failure, evidence=evidence)

    def _scaled(self, scale: float) -> Scenario:
        place = {
            "position_pu": round(scale * self.fault.position_pu, 6),
            "resistance_ohm": round(scale * self.fault.resistance_ohm, 6),
        }
        return self.scenario.model_copy(update={"faults": (self.fault.model_copy(update=place),)})


def room_pu(position_pu: float) -> float:
    """By how much a position can be multiplied and stay on the model."""
    return (MAX_POSITION_PU if position_pu >= 0 else -MIN_POSITION_PU) / max(abs(position_pu), _ROUNDING)


def covering(zones: Sequence[ZoneSettings], position_pu: float, share: float) -> dict[int, ZoneSettings]:
    """By number, the zones that hold a bolted fault within this share of their reach."""
    return {
        number: zone
        for number, zone in enumerate(zones, 1)
        if (zone.direction == "reverse") == (position_pu < 0)
        and abs(position_pu) <= share * zone.reach_pct / 100
    }


def due_s(zones: Sequence[ZoneSettings], position_pu: float, tolerances: Tolerances) -> float:
    """The least delay of the zones that must see a bolted fault there."""
    sure = covering(zones, position_pu, 1 - tolerances.underreach_pct / 100 + _ROUNDING)
    return min(zone.delay_s for zone in sure.values())


def _before_the_fault(shot: Shot) -> str:
    return f"False trip: {_tripped(shot)}, before the fault."


def _tripped(shot: Shot) -> str:
    return f"zone {shot.zone} tripped at {1e3 * (shot.operate_s or 0):.1f} ms"
