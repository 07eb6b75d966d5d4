"""The far end, the parallel circuit, the capacitor, the inverter and the poles, against closed forms."""

import cmath
import math

import numpy as np
import pytest
from pydantic import ValidationError

from relay_lab.model.scenario import Scenario, Switching
from relay_lab.model.simulation import Simulation
from schemas.errors import InputError
from tests.relay_lab.model.test_simulation import (
    CONFIG,
    CYCLE,
    LUMPED,
    PEAK_V,
    UNFILTERED,
    Z0,
    Z1,
    fault,
    loop_ohm,
    phasors,
)

Z0M = 15 + 55j
MUTUAL = {"r0m_ohm": Z0M.real, "x0m_ohm": Z0M.imag}
RATED_A = 0.5 * 1200 * math.sqrt(2)


def ends(**scenario):
    return [end.samples for end in Simulation(CONFIG, Scenario(**scenario), both_ends=True).run_ends()]


def sequences(samples):
    """Zero, positive and negative, of the voltages and of the currents."""
    return np.fft.ifft(phasors(samples)[:6].reshape(2, 3), axis=1)


def test_the_far_end_sees_the_rest_of_the_line_and_leaves_the_near_one_as_it_was():
    noisy = {"gain_error_pu": 0.002, "current_noise_pu": 0.01}
    scenario = {"network": LUMPED, "faults": [fault("CG", 0.3)]}
    assert loop_ohm(ends(**scenario)[1], "CG") == pytest.approx(0.7 * Z1, abs=0.02)
    alone = Simulation(CONFIG, Scenario(**scenario, instruments=noisy)).run()
    assert np.array_equal(ends(**scenario, instruments=noisy)[0], alone)


@pytest.mark.parametrize(
    ("state", "zero_ohm"), [("in_service", Z0 + Z0M), ("open", Z0), ("earthed", Z0 - Z0M**2 / Z0)]
)
def test_a_parallel_circuit_changes_the_zero_sequence_impedance(state, zero_ohm):
    network = LUMPED | {"parallel": MUTUAL | {"state": state}, "next_line_pu": 0.1}
    near, far = ends(network=network, faults=[fault(position_pu=1.1)])
    (near_v, near_a), (far_v, _) = sequences(near), sequences(far)
    assert (near_v[0] - far_v[0]) / near_a[0] == pytest.approx(zero_ohm, rel=1e-3)
    residual_a = 3 * near_a[0] if state == "in_service" else 0
    assert (phasors(near)[6], phasors(far)[6]) == pytest.approx((residual_a, -residual_a), abs=1)


def test_a_fault_s_current_turns_round_when_one_end_of_the_parallel_circuit_opens():
    network = LUMPED | {"parallel": MUTUAL, "load_pu": 0}
    opening = {"action": "open", "time_s": 0.3, "end": "remote", "circuit": "parallel"}
    near, _ = ends(network=network, faults=[fault("ABC", 0.9, circuit="parallel")], switchings=[opening])
    before, after = (sequences(samples) for samples in (near[:1200], near))
    assert (before[0, 1] / before[1, 1]).imag > 0 > (after[0, 1] / after[1, 1]).imag


@pytest.mark.parametrize(("place", "position_pu", "end"), [("beyond", 1 + 1e-9, 0), ("behind", -1e-9, 1)])
def test_a_series_capacitor_shortens_the_line_until_its_varistor_conducts(place, position_pu, end):
    def run(level_kv):
        capacitor = {"place": place, "x_ohm": 14, "protective_level_kv": level_kv}
        network = LUMPED | {"series_capacitor": capacitor}
        return ends(
            duration_s=1.2, network=network, instruments=UNFILTERED, faults=[fault("ABG", position_pu)]
        )

    assert loop_ohm(run(1000)[end], "AB") == pytest.approx(Z1 - 14j, abs=0.02)
    across = run(30)[1 - end][-CYCLE:]  # this end's VT has the capacitor between it and the fault
    # Where the voltage has stopped rising, the varistor carries all the current.
    volts, amperes = np.abs(across[(across[:, 0].argmax() + 1) % CYCLE, [0, 3]])
    assert volts == pytest.approx(30e3 * (amperes / (10 * 1200 * math.sqrt(2))) ** (1 / 30), rel=0.002)


@pytest.mark.parametrize("end", ["local", "remote"])
def test_an_inverter_starts_at_its_power_with_no_transient(end):
    samples = ends(network=LUMPED | {"inverter": {"end": end}})[end == "remote"]
    volts, amperes = sequences(samples)[:, 1]
    assert amperes * abs(volts) / volts == pytest.approx(0.8 * RATED_A, rel=0.015)
    assert np.abs(samples[:CYCLE, 3:] - samples[-CYCLE:, 3:]).max() < 0.002 * RATED_A


@pytest.mark.parametrize(("kind", "resistance_ohm"), [("ABC", 1), ("ABC", 40), ("BC", 0), ("AG", 0)])
@pytest.mark.parametrize("negative_gain", [0, 2])
def test_an_inverter_supports_the_voltage_within_its_limit(kind, resistance_ohm, negative_gain):
    network = LUMPED | {"inverter": {"end": "local", "negative_sequence_gain": negative_gain}}
    network["remote"] = {"sir": 0.2}  # or the sound phase rises to the inverter's ceiling
    samples, _ = ends(network=network, faults=[fault(kind, resistance_ohm=resistance_ohm)])
    volts, amperes = sequences(samples) / [[PEAK_V], [RATED_A]]
    transformer_pu = 0.12 / (cmath.rect(1, math.radians(-80)) + 1 / 100)  # with its damping across it
    assert volts[0] == pytest.approx(-amperes[0] * transformer_pu, abs=1e-4)
    reactive, negative = 2 * (0.9 - abs(volts[1])), negative_gain * abs(volts[2])
    share = min(1, 1.2 / (reactive + negative))
    assert amperes[2] == pytest.approx(1j * share * negative_gain * volts[2], abs=0.02)
    assert abs(amperes[1]) == pytest.approx(min(math.hypot(0.8, reactive), 1.2 - share * negative), abs=0.02)
    if abs(volts[1]) > 0.3:  # below that it has little to lock on
        assert -(amperes[1] * abs(volts[1]) / volts[1]).imag == pytest.approx(share * reactive, abs=0.02)
    controlled = samples[440:, 3:] - samples[440:, 3:].mean(axis=1, keepdims=True)
    assert np.abs(controlled).max() < 1.2 * 1.2 * RATED_A  # from half a cycle on


def test_an_inverter_cut_off_from_the_grid_stays_under_its_ceiling_and_comes_back():
    switchings = [
        {"action": "open", "time_s": 0.1, "end": "both"},
        {"action": "close", "time_s": 0.4, "end": "both"},
    ]
    _, samples = ends(duration_s=1, network={"inverter": {}}, switchings=switchings)
    assert np.abs(samples[800:1600, :3]).max() < 1.3 * PEAK_V
    assert phasors(samples) == pytest.approx(phasors(samples[:CYCLE]), rel=0.01)


def one_pole(open_ends, close_s, resistance_ohm=5, **more):
    """Phase A opens at 0.15 s, on a transient fault in the middle."""
    switchings = [
        {"action": "open", "time_s": 0.15, "end": open_ends, "phases": "A"},
        {"action": "close", "time_s": close_s, "end": "both"},
    ]
    stiff = {"sir": 0.05}
    return Scenario(
        duration_s=1,
        network={"load_pu": 0, "local": stiff, "remote": stiff},
        instruments={"vt_side": "line"},
        faults=[fault(resistance_ohm=resistance_ohm, extinction_s=0.2)],
        switchings=switchings,
        **more,
    )


def test_an_open_phase_carries_the_secondary_arc_and_then_the_recovery_voltage():
    near, far = Simulation(CONFIG, one_pole("both", 0.6, 500), both_ends=True).run_ends()
    c1_farad, c0_farad = 1.1e-6, 0.65 * 1.1e-6
    recovery_v = PEAK_V * (c1_farad - c0_farad) / (2 * c1_farad + c0_farad)
    arc_a = recovery_v / abs(500 + 3 / (1j * math.tau * 50 * (2 * c1_farad + c0_farad)))
    assert abs(phasors(near.samples[:1400])[0]) == pytest.approx(500 * arc_a, rel=0.02)
    assert abs(phasors(near.samples[:2400])[0]) == pytest.approx(recovery_v, rel=0.02)
    assert phasors(near.samples) == pytest.approx(phasors(near.samples[:CYCLE]), rel=0.01)
    for end in (near, far):
        (opened,) = np.nonzero(end.open_poles[:, 0])
        assert 600 < opened[0] <= 600 + CYCLE / 2 + 1 and opened[-1] == 2400
        assert not end.open_poles[:, 1:].any()


@pytest.mark.parametrize(
    "scenario",
    [one_pole("local", 0.6), one_pole("both", 0.3), one_pole("both", 0.6, stuck_poles=[{"end": "remote"}])],
    ids=["one end stays closed", "the dead time is too short", "a pole is stuck"],
)
def test_a_transient_fault_stays_unless_both_ends_are_open_for_long_enough(scenario):
    assert abs(phasors(Simulation(CONFIG, scenario).run())[3]) > 1000


def test_all_parts_together_do_not_depend_on_the_blocks():
    capacitor = {"place": "behind", "x_ohm": 10, "protective_level_kv": 40}
    scenario = Scenario(
        network={"parallel": MUTUAL, "series_capacitor": capacitor, "inverter": {}, "reactor_pu": 0.5},
        instruments={"vt": "capacitive", "ct": {"saturation_current_a": 2e4}, "current_noise_pu": 0.01},
        faults=[fault("ABC", extinction_s=0.1)],
    )
    whole, cut = (Simulation(CONFIG, scenario, both_ends=True) for _ in range(2))
    for simulation in (whole, cut):
        simulation.switch(Switching(action="open", time_s=0.14, end="both"))
        simulation.switch(Switching(action="close", time_s=0.3, end="both"))
    far = whole.run_ends(2800)[1].samples
    assert np.array_equal(far, np.vstack([cut.run_ends(size)[1].samples for size in (1, 0, 420, 579, 1800)]))
    assert phasors(far)[:3] == pytest.approx(phasors(far[:CYCLE])[:3], rel=0.01)


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ({"faults": [fault(circuit="both")]}, "the network has none"),
        ({"faults": [fault(position_pu=1.2, extinction_s=0.1)]}, "lies from 0 to 1"),
        ({"network": {"parallel": {"r0m_ohm": 1, "x0m_ohm": 105}}}, "must lie below"),
        ({"network": {"inverter": {"end": "local"}, "remote": None}}, "needs a remote or a far source"),
        ({"network": {"inverter": {}, "open_ends": "local"}}, "no grid can take its power"),
        ({"network": {"inverter": {"rating_pu": 5}}}, "no grid can take its power"),
    ],
)
def test_what_cannot_be_built_is_refused(scenario, cause):
    with pytest.raises((InputError, ValidationError), match=cause):
        ends(**scenario)
