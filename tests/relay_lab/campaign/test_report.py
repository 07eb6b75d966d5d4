"""What the report says of a made-up relay, where shots are left out or many fail."""

import re
from collections import defaultdict

import numpy as np
import pytest

from relay_lab.campaign import charts, plane
from relay_lab.campaign.plan import Plan
from relay_lab.campaign.report import render_report
from relay_lab.campaign.runner import Campaign
from relay_lab.campaign.tolerances import Tolerances
from schemas.settings import Settings
from tests.documents import settings_document
from tests.relay_lab.campaign.test_checks import SETTINGS, run

MIXED = Settings.model_validate(
    settings_document(
        zones=[
            {"reach_pct": 195, "shape": "mho"},
            {"reach_pct": 250, "resistive_reach_ohm": 25, "delay_s": 1.5},
            {"reach_pct": 25, "shape": "mho", "direction": "reverse", "delay_s": 0.5},
        ]
    )
)


def text_of(plan, **flaws):
    page = render_report(
        Campaign(plan, "in process", {"adaptive": run(plan, **flaws)}, 1), defaultdict(lambda: "CMD")
    )
    return " ".join(re.sub(r"<[^>]*>", " ", page.decode()).split())


def test_tests_with_no_shot_to_judge_them_are_named():
    text = text_of(Plan(SETTINGS, Tolerances(), ["operate_time", "overreach", "timers"], [30]))
    assert "Not tested: operate time, transient overreach." in text
    assert "minimum current. In operate_time (SIR 30), overreach (SIR 30)." in text


def test_panels_with_no_trip_are_drawn():
    plan = Plan(SETTINGS, Tolerances(), ["operate_time"], [30], vts=["wound"])
    assert str(charts.sir_diagrams(plan, run(plan)).svg).count("No trip to time") == 4


def test_a_zone_with_no_timer_shot_is_named():
    text = text_of(Plan(MIXED, Tolerances(), ["timers"]))
    assert "with wound VTs" in text
    assert "the model ends there. In timers (zone 2)." in text
    assert "The timer of zone 2: it has no shot." in text and "zone 2 (left out)" in text


def test_the_expected_boundary_is_drawn_through_the_points_sought():
    plan = Plan(MIXED, Tolerances(), ["characteristic"])
    results = [result for result in run(plan) if result.check.label == "zone 2"]
    lines = {line.get_label(): line for line in charts.characteristic(plan, results).figure.axes[1].lines}
    expected, own = (lines[label].get_xydata() @ [1, 1j] for label in ("Expected", "Set"))
    faults = [result.check.fault for result in results if result.check.fault.type == "BC"]
    sought = [plane.seen_ohm(MIXED.to_config(), "BC", f.position_pu, f.resistance_ohm) for f in faults]
    assert [plane.exit_scale([*expected], point) for point in sought[1:-1]] == pytest.approx(
        np.ones(len(sought) - 2), abs=0.01
    )
    assert min(plane.exit_scale([*own], point) for point in sought) < 0.7


def test_many_failures_are_counted_and_each_kind_is_shown():
    plan = Plan(SETTINGS, Tolerances(), ["reverse", "location"])
    text = text_of(plan, directional=False, distance=2)
    assert "Reverse faults: false trip 96" in text and "Fault type and location: misplaced 60" in text
    assert (text.count("CMD"), text.count("Misplaced by")) == (20, 10)
    assert "20 of the 156" in text
