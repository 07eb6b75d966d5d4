import numpy as np
import pytest

from relay_lab.replay.plausibility import doubts
from tests.faulted_line import fault_samples, settings_of

CONFIG = settings_of().to_config()


@pytest.mark.parametrize("position_pu", [0.0, 0.5, -0.01])
@pytest.mark.parametrize("rate_hz", [240, 4000])
def test_a_fault_is_no_mistake(position_pu, rate_hz):
    samples = fault_samples(position_pu, rate_hz)[round(0.26 * rate_hz) :]
    assert list(doubts(samples, settings_of(sample_rate_hz=rate_hz).to_config())) == []


@pytest.mark.parametrize(
    ("voltage_factor", "current_factor", "message"),
    [
        (1e-3, 1, "vt_ratio"),
        (3**-0.5, 1, "vt_ratio"),
        (3**0.5, 1, "vt_ratio"),
        (0, 1, "vt_ratio"),
        (1, 1 / 1200, "ct_ratio"),
        (1, 1200, "ct_ratio"),
    ],
)
def test_a_wrong_ratio(voltage_factor, current_factor, message):
    (doubt,) = doubts(fault_samples() * np.repeat([voltage_factor, current_factor], 3), CONFIG)
    assert "ratio mistake" in doubt
    assert message in doubt


def test_the_settings_ratios_count():
    config = settings_of(front_end={"vt_ratio": 2000, "ct_ratio": 1200}).to_config()
    assert list(doubts(fault_samples() / np.repeat([2000, 1200], 3), config)) == []


def test_a_wrong_frequency():
    (doubt,) = doubts(fault_samples(), settings_of(nominal_frequency_hz=60, sample_rate_hz=4000).to_config())
    assert "at 50 Hz, but nominal_frequency_hz is 60" in doubt


@pytest.mark.parametrize(
    ("order", "quantity"), [([0, 2, 1, 3, 4, 5], "voltages"), ([0, 1, 2, 4, 3, 5], "currents")]
)
def test_swapped_phases(order, quantity):
    (doubt,) = doubts(fault_samples()[:, order], CONFIG)
    assert f"{quantity} turn A-C-B" in doubt


def test_the_rotation_is_held_against_its_setting():
    mirrored, acb = fault_samples()[:, [0, 2, 1, 3, 5, 4]], settings_of(phase_rotation="ACB").to_config()
    assert list(doubts(mirrored, acb)) == []
    (doubt,) = doubts(mirrored, CONFIG)
    assert "voltages and currents turn A-C-B" in doubt and 'phase_rotation to "ACB"' in doubt
    (doubt,) = doubts(fault_samples(), acb)
    assert "voltages and currents turn A-B-C" in doubt and 'phase_rotation to "ABC"' in doubt


@pytest.mark.parametrize("position_pu", [0.5, -0.01])
@pytest.mark.parametrize(("order", "partner"), [([4, 5, 3], "VB"), ([5, 3, 4], "VC")])
def test_currents_that_are_each_one_phase_on(position_pu, order, partner):
    (doubt,) = doubts(fault_samples(position_pu)[:, [0, 1, 2, *order]], CONFIG)
    assert f"taken as IA belongs with {partner}" in doubt


@pytest.mark.parametrize(
    ("order", "signs", "message"),
    [
        (
            [0, 1, 2, 3, 4, 5],
            [1, 1, 1, 1, -1, 1],
            "currents are no three-phase set: phase B has its polarity",
        ),
        (
            [0, 1, 2, 3, 4, 5],
            [1, 1, -1, 1, 1, 1],
            "voltages are no three-phase set: phase C has its polarity",
        ),
        ([0, 0, 0, 3, 4, 5], 1, "all three are in phase"),
        ([0, 1, 2, 3, 5, 5], 1, "phases B and C are the same"),
    ],
)
def test_channels_that_make_no_three_phase_set(order, signs, message):
    assert message in " ".join(doubts(fault_samples()[:, order] * signs, CONFIG))


def test_line_to_line_voltages_under_the_names_of_phases():
    samples = fault_samples().copy()
    samples[:, :3] -= samples[:, [1, 2, 0]]
    assert "line-to-line" in next(doubts(samples, CONFIG))


def test_too_few_samples():
    (doubt,) = doubts(fault_samples()[:100], CONFIG)
    assert "under two whole cycles" in doubt
