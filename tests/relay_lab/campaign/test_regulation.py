"""The voltage before a shot's fault, measured in its samples."""

import numpy as np
import pytest

from relay_lab.campaign.plan import TESTS, Plan
from relay_lab.campaign.tolerances import Tolerances
from relay_lab.model.simulation import Simulation
from schemas.settings import Settings
from tests.documents import long_line_document, settings_document


def plan_of(document, **options):
    return Plan(Settings.model_validate(document), Tolerances(), **options)


@pytest.mark.parametrize("document", [settings_document(), long_line_document()], ids=["100 km", "365 km"])
def test_every_shot_starts_near_the_nominal_voltage(document):
    plan = plan_of(document)
    assert {check.test for check in plan.checks} == set(TESTS)
    assert not any("voltage" in reason for reason in plan.left_out)
    for scenario in {check.scenario.network: check.scenario for check in plan.checks}.values():
        volts = Simulation(plan.settings.to_config(), scenario).run(80)[:, :3]
        assert np.sqrt(3 * np.mean(volts**2)) / 230e3 == pytest.approx(1, abs=0.05)


def test_only_a_long_line_has_reactors():
    assert plan_of(settings_document(), tests=["overreach"]).reactors_pu == []
    assert plan_of(long_line_document(), tests=["overreach"]).reactors_pu[0] == 0.6


def test_a_network_that_cannot_be_held_is_left_out():
    line = {"length_km": 900, "r1_ohm": 30, "x1_ohm": 310, "r0_ohm": 220, "x0_ohm": 1300}
    plan = plan_of(long_line_document(line=line, nominal_current_a=100), tests=["overreach"], sirs=[5])
    assert plan.checks == []
    assert "SIR 5 whose voltage before the fault lies outside 0.9 to 1.1" in plan.left_out[0]


def test_no_faulted_phase_is_left_under_the_minimum_current():
    plan = plan_of(long_line_document(), tests=["operate_time"])
    config = plan.settings.to_config()
    due = [check for check in plan.checks if check.must_trip and check.fault.type == "BC"]
    hardest = max(due, key=lambda check: (check.scenario.network.local.sir, check.fault.position_pu))
    amperes = Simulation(config, hardest.scenario).run()[-80:, 4:6].std(axis=0)
    assert config.min_current_a < amperes.min() < 1.5 * config.min_current_a < amperes.max()
