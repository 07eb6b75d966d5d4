"""The verdicts, on made-up relays whose faults are known."""

from dataclasses import dataclass, replace

import pytest

from relay_lab.campaign.bench import Shot
from relay_lab.campaign.plan import TESTS, Plan
from relay_lab.campaign.runner import shot_count, variant
from relay_lab.campaign.tolerances import Tolerances, tolerances_of
from schemas.settings import Settings
from tests.documents import settings_document

SETTINGS = Settings.model_validate(settings_document())


@dataclass
class MadeUpRelay:
    """It knows where the fault is. By default it is perfect."""

    settings = SETTINGS
    reach: float = 1
    width: float = 1
    operate_s: float = 0.01
    timer: float = 1
    directional: bool = True
    distance: float = 1
    fault_type: str | None = None
    restless: bool = False
    tells_zone: bool = True

    def fire(self, scenario, until="trip"):
        shot = self.answer(scenario)
        return shot if self.tells_zone else replace(shot, zone=None, tells_zone=False)

    def answer(self, scenario):
        if self.restless:
            return Shot(scenario=scenario, zone=1, operate_s=-0.01)
        for fault in scenario.faults:
            position_pu = fault.position_pu if self.directional else abs(fault.position_pu)
            for number, zone in enumerate(SETTINGS.zones, 1):
                time_s = self.timer * zone.delay_s + self.operate_s
                inside = 0 <= position_pu <= self.reach * zone.reach_pct / 100
                in_time = time_s < (fault.duration_s or scenario.duration_s - fault.start_s)
                if inside and in_time and fault.resistance_ohm <= self.width * zone.resistive_reach_ohm:
                    report = {
                        "fault_type": self.fault_type or fault.type,
                        "distance_km": 100 * self.distance * position_pu,
                    }
                    return Shot(scenario=scenario, zone=number, operate_s=time_s, **report)
        return Shot(scenario=scenario)


@pytest.fixture(scope="module")
def plan():
    return Plan(SETTINGS, Tolerances())


def run(plan, test=None, tolerances=None, **flaws):
    checks = [check for check in plan.checks if test in (None, check.test)]
    return [check.run(MadeUpRelay(**flaws), tolerances or plan.tolerances) for check in checks]


def test_the_default_plan_is_whole_and_a_perfect_relay_passes_it(plan):
    assert {check.test for check in plan.checks} == set(TESTS)
    assert len({(check.test, check.name) for check in plan.checks}) == len(plan.checks)
    results = run(plan)
    assert sum(len(result.shots) for result in results) == shot_count(plan.checks) >= 2000
    assert [result.failure for result in results if result.failure] == []


@pytest.mark.parametrize(
    ("test", "flaw", "found"),
    [
        ("operate_time", {"reach": 1.06}, "False trip"),
        ("operate_time", {"reach": 0.89}, "Missed"),
        ("operate_time", {"operate_s": 0.041}, "Slow"),
        ("overreach", {"reach": 1.06}, "Overreach"),
        ("overreach", {"reach": 0.1}, "Underreach"),
        ("characteristic", {"width": 1.07}, "Overreach"),
        ("characteristic", {"width": 0.93}, "Underreach"),
        ("timers", {"timer": 0.95}, "Early"),
        ("timers", {"timer": 1.15}, "Slow"),
        ("frequency", {"reach": 1.06}, "False trip"),
        ("harmonics", {"reach": 0.89}, "Missed"),
        ("reverse", {"directional": False}, "False trip"),
        ("resistive", {"width": 0.2}, "Missed"),
        ("location", {"distance": 1.02}, "Misplaced"),
        ("location", {"fault_type": "AG"}, "Wrong type"),
        *((test, {"restless": True}, "False trip") for test in TESTS),
    ],
)
@pytest.mark.parametrize("tells_zone", [True, False])
def test_each_flaw_is_found_and_named(plan, test, flaw, found, tells_zone):
    failed = [result for result in run(plan, test, tells_zone=tells_zone, **flaw) if result.failure]
    assert failed and all(one.failure.startswith(found) and one.kind.value == found for one in failed)


def test_a_slower_relay_that_tells_no_zone_passes_as_a_foreign_one():
    plan = Plan(SETTINGS, tolerances_of({}, "", foreign=True), most=30, foreign=True)
    assert plan.untested == ["location"]
    assert not any(result.failure for result in run(plan, tells_zone=False, operate_s=0.05, timer=0.98))
    assert not any(result.failure for result in run(plan, "timers", operate_s=0, timer=0.97))


def test_zones_that_time_cannot_tell_apart_are_left_out_of_a_foreign_relay_s_searches():
    plan = Plan(SETTINGS, Tolerances(operate_ms=300), ["characteristic"], foreign=True)
    assert {check.label for check in plan.checks} == {"zone 2"}
    assert "told by their time" in plan.left_out[1]


def test_a_trip_by_no_zone_is_a_false_trip_too(plan):
    class Restless:
        def fire(self, scenario):
            return Shot(scenario=scenario, operate_s=0.3)

    check = next(check for check in plan.checks if check.test == "stability")
    assert check.run(Restless(), plan.tolerances).failure.startswith("False trip")


def test_a_search_finds_the_reach_and_keeps_the_shot_that_shows_it(plan):
    for result in run(plan, "overreach", reach=1.123):
        assert result.measured == pytest.approx(12.3, abs=0.2)
        assert result.evidence.zone == 1 and result.evidence.scenario.faults[0].position_pu > 0.89


def test_tolerances_can_be_set(plan):
    assert not any(r.failure for r in run(plan, "operate_time", Tolerances(operate_ms=50), operate_s=0.045))


def test_what_cannot_be_tested_is_said():
    zones = [{"reach_pct": 500, "resistive_reach_ohm": 30, "direction": "reverse"}]
    plan = Plan(Settings.model_validate(settings_document(zones=zones)), Tolerances())
    assert all(part in " ".join(plan.left_out) for part in ("no zone looks forward", "the model ends"))


def test_a_tested_relay_is_cut_off_from_the_station():
    live = settings_document(
        station={"goose": {"enabled": True}}, stream={"source": "ethernet", "sv_id": "MU"}
    )
    tested = variant(Settings.model_validate(live), "wound", "adaptive")
    assert not tested.station.goose.enabled and tested.stream.source == "websocket"
