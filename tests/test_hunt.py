"""The hunt finds what is there to find, and the false and missed trips that it has found stay mended."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.hunt.__main__ import save
from benchmarks.hunt.cases import Case, draw_case
from benchmarks.hunt.genes import Genes, mutated
from benchmarks.hunt.judging import _is_energised_onto_fault, _resonates, judge
from benchmarks.hunt.running import run_relays
from benchmarks.hunt.search import attempt, shrink
from relay_lab.model.scenario import Scenario
from relay_lab.scenario_file import read_document, validate
from schemas import Settings
from tests.documents import settings_document

FINDS = json.loads((Path(__file__).parent / "hunted_cases.json").read_text())
MISSES = json.loads((Path(__file__).parent / "hunted_misses.json").read_text())


def bolted(position_pu, place, reach_pct=80):
    fault = {"type": "BC", "position_pu": position_pu, "start_s": 0.2}
    settings = settings_document(zones=[{"reach_pct": reach_pct, "resistive_reach_ohm": 30}])
    return Case(settings, place, {"network": {}, "faults": [fault], "duration_s": 0.45}, {}, fault, 0.2)


@pytest.mark.slow
@pytest.mark.parametrize("name", FINDS)
def test_a_false_trip_that_was_found_stays_mended(name):
    case = Case(place="outside", **FINDS[name])
    for end in run_relays(case, Settings.model_validate(case.settings).to_config()):
        assert [event for event in end.events if event.type == "trip"] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", MISSES)
def test_a_missed_trip_that_was_found_stays_mended(name):
    verdict = judge(Case(place="inside", **MISSES[name]))
    assert (verdict.failure, verdict.left_out) == ("", False)


def test_a_reach_that_is_set_wrongly_is_a_false_or_a_missed_trip():
    assert judge(bolted(0.9, "beyond", reach_pct=95)).failure == "false trip"
    assert judge(bolted(0.6, "inside", reach_pct=50)).failure == "missed trip"


def test_the_margin_is_the_way_from_the_reach_to_a_bolted_fault():
    verdict = judge(bolted(0.9, "beyond"))
    assert (verdict.failure, verdict.bound_exceeded) == ("", False)
    assert verdict.margin_pu == pytest.approx(0.1, abs=0.02)


def test_a_fault_that_an_ideal_relay_reads_inside_is_left_out():
    verdict = judge(bolted(0.7, "beyond"))
    assert (verdict.failure, verdict.left_out) == ("", True)


@pytest.mark.slow
def test_drawn_and_changed_cases_repeat_and_give_no_false_trip():
    random = np.random.default_rng(1)
    for number in range(60):
        trial = attempt(({}, [1, number]))
        assert draw_case(Genes(trial.values, random)) == trial.case()
        changed = attempt((mutated(trial.values, random), [2, number]))
        assert not any(each.verdict.failure.startswith("false") for each in (trial, changed))


def test_a_find_is_shrunk_to_what_it_needs_and_written_as_a_scenario(tmp_path):
    wanted = dict.fromkeys(("cvt", "saturating_ct", "untransposed", "harmonics"), 1.0) | {"test_set": 0.0}
    trial = shrink(attempt((wanted, [1, 7])), lambda each: "cvt" in each.verdict.features)
    assert trial.verdict.features == ["cvt"]
    save(trial, tmp_path)
    scenario = validate(Scenario, read_document(str(tmp_path / "7.scenario.json")), "the find")
    assert (scenario.instruments.vt, scenario.instruments.ct) == ("capacitive", None)


def test_switch_onto_fault_is_left_out_after_a_fault_behind_has_left_the_line_dead():
    case = bolted(0.9, "beyond")
    behind = {"type": "ABC", "position_pu": -0.001, "start_s": 0.1, "duration_s": 0.25}
    case.scenario |= {"network": {"remote": None}, "faults": [behind, case.fault]}
    [end] = run_relays(case, Settings.model_validate(case.settings).to_config())
    assert [event.path for event in end.events if event.type == "trip"] == ["switch_onto_fault"]
    verdict = judge(case)
    assert (verdict.failure, verdict.left_out) == ("", True)


def test_a_line_counts_as_dead_before_a_stream_began_only_if_it_is_then_seen_dead():
    lost = [{"kind": "lost", "start_s": 0, "duration_s": 0.29}]
    case = bolted(0.9, "beyond")
    case.fault["start_s"] = case.start_s = 0.355
    behind = {"type": "ABC", "position_pu": -0.001, "start_s": 0.1, "duration_s": 0.25}
    case.scenario |= {"network": {"remote": None}, "faults": [behind, case.fault], "frame_faults": lost}
    config = Settings.model_validate(case.settings).to_config()
    assert judge(case).left_out
    case.scenario["faults"] = [case.fault]
    assert not _is_energised_onto_fault([case.fault], config, run_relays(case, config)[0], 0.37)


def test_an_open_phase_resonates_only_with_a_transformer_that_is_earthed():
    line = {"length_km": 200, "r1_ohm": 6.4, "x1_ohm": 76, "r0_ohm": 40.5, "x0_ohm": 225}
    rated = {"nominal_voltage_kv": 400, "nominal_current_a": 2000, "line": line}
    tap = {"position_pu": 0.085, "spur_pu": 0.437, "transformer": {"rating_pu": 0.1, "earthed": True}}
    network = {"local": {"sir": 2.3}, "remote": {"sir": 2.3}, "c1_nf_per_km": 12, "tap": tap}
    opening = {"action": "open", "time_s": 0.16, "end": "both", "phases": "A"}
    case = Case(settings_document(**rated), "no fault", {"network": network, "switchings": [opening]})
    case.scenario["duration_s"], config = 0.5, Settings.model_validate(case.settings).to_config()
    assert _resonates(case, config, run_relays(case, config)[0], 0.5)
    tap["transformer"]["earthed"] = False
    assert not _resonates(case, config, run_relays(case, config)[0], 0.5)
