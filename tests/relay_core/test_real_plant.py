"""Flaws that coincide, arcs that wander, and faults that find the relay in no steady load."""

import itertools

import numpy as np
import pytest

from tests.relay_core.rig import PEAK_V, after_ms, balanced, blocks, config, fault, run, shot, trips

# The plant's VT, and what the settings say of it.
VTS = [("capacitive", "capacitive"), ("capacitive", None), ("wound", "capacitive"), ("wound", None)]
WANDERING = {"resistance_ohm": 8, "arc_voltage_v": 5000, "wander_pu": 0.5}
MUTUAL = {"r0m_ohm": 20, "x0m_ohm": 65}


@pytest.mark.slow
@pytest.mark.parametrize(("plant", "stated"), VTS)
@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
@pytest.mark.parametrize(("position_pu", "tripping"), [(0.5, True), (0.89, False), (1.02, False)])
def test_a_cvt_together_with_a_saturating_ct(plant, stated, kind, position_pu, tripping):
    relay_config = config(voltage_transformer=stated)
    fault_a = 133e3 / (35 * (0.5 + position_pu))
    for phase_deg, size in itertools.product(range(0, 180, 20), (1.2, 2)):
        instruments = {"vt": plant, "ct": {"saturation_current_a": size * fault_a}}
        scenario = {"phase_deg": phase_deg, "network": {"local": {"sir": 0.5}}, "instruments": instruments}
        found = trips(run(shot(fault(kind, position_pu), **scenario), relay_config))
        assert [after_ms(trip) < 60 for trip in found[:1]] == [True] * tripping, (phase_deg, size)


@pytest.mark.slow
@pytest.mark.parametrize("suppression", ["active", "passive"])
@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
@pytest.mark.parametrize("position_pu", [0.85, 0.95])
def test_a_cvt_that_the_settings_do_not_mention_does_not_carry_zone_1_too_far(suppression, kind, position_pu):
    line = {"length_km": 20, "r1_ohm": 1, "x1_ohm": 7, "r0_ohm": 5, "x0_ohm": 21}
    short = config(line=line)
    for phase_deg, sir, burden_pu in itertools.product(range(0, 180, 30), (3, 10, 25), (0.05, 0.2)):
        instruments = {"vt": "capacitive", "cvt": {"burden_pu": burden_pu, "suppression": suppression}}
        scenario = {"phase_deg": phase_deg, "network": {"local": {"sir": sir}}, "instruments": instruments}
        assert not trips(run(shot(fault(kind, position_pu), relay_config=short, **scenario), short))


@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
def test_a_wound_vt_that_the_settings_do_not_mention_still_trips_in_half_a_cycle(kind):
    for phase_deg in range(0, 180, 30):
        assert after_ms(trips(run(shot(fault(kind, 0.5), phase_deg=phase_deg)))[0]) < 10


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("vt", ["wound", "capacitive"])
def test_a_pole_that_another_device_closes_onto_a_wandering_arc_trips(seed, vt):
    relay_config = config(voltage_transformer=vt)
    moves = (("open", 0.2, "both"), ("close", 0.6, "local"))
    switchings = [
        {"action": action, "time_s": at_s, "end": end, "phases": "A"} for action, at_s, end in moves
    ]
    scenario = {"switchings": switchings, "seed": seed, "phase_deg": 30 * seed, "relay_config": relay_config}
    struck = fault("AG", 0.18, start_s=0.4, **WANDERING)
    [trip] = trips(
        run(shot(struck, instruments={"vt_side": "line"}, duration_s=0.7, **scenario), relay_config)
    )
    assert (trip.loop, 0 < after_ms(trip, 0.6) < 30) == ("AG", True)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["AG", "BC"])
def test_a_stream_that_begins_in_a_wandering_arc_trips(seed, kind):
    samples = shot(fault(kind, 0.3, **WANDERING), seed=seed)
    [trip] = trips(run(samples[1000:]))
    assert after_ms(trip, 0) < 45


@pytest.mark.parametrize("seed", range(6))
def test_a_wandering_arc_that_spreads_from_the_parallel_circuit_trips(seed):
    coupled = config(line={"length_km": 100, "r1_ohm": 5, "x1_ohm": 35, "r0_ohm": 25, "x0_ohm": 105} | MUTUAL)
    theirs = fault("BG", 0.3, start_s=0.1, duration_s=0.06, circuit="parallel", **WANDERING)
    samples = shot(theirs, fault("AG", 0.3, **WANDERING), network={"parallel": MUTUAL}, seed=seed)
    assert 0 < after_ms(trips(run(samples, coupled))[0]) < 35


def test_a_light_reactive_load_whose_power_drifts_is_no_swing():
    drifting_ohm = 1000 * np.exp(1j * np.linspace(1.0, 1.4, 1600))
    samples = balanced(drifting_ohm, 0.4, peak_v=1.01 * PEAK_V)
    faulted = balanced(2.5 + 17.5j, 0.1, peak_v=0.4 * PEAK_V, start_s=0.4)
    events = run(np.vstack([samples, faulted]))
    assert blocks(events) == []
    assert after_ms(trips(events)[0], 0.4) < 30


def test_a_swing_whose_centre_lies_far_behind_is_still_one():
    network = {"local": {"sir": 5}, "remote": {"sir": 0.2}}
    assert ("power_swing", True) in blocks(
        run(shot(swing={"duration_s": 0.8}, network=network, duration_s=1))
    )


@pytest.mark.parametrize("phase_deg", range(0, 180, 30))
def test_unequal_vts_are_not_taken_for_a_cvt(phase_deg):
    """Two VTs of class 0.2 may differ by 0.4 %, which must not delay a weak fault near the reach."""
    network = {"local": {"sir": 16, "angle_deg": 88}, "remote": None, "load_pu": 0.1, "c1_nf_per_km": 0}
    equal = shot(fault("BC", 0.72), phase_deg=phase_deg, network=network, instruments={"gain_error_pu": 0})
    relay_config = config(voltage_transformer=None)
    for gains in ([1, 1.002, 0.998, 1, 1, 1], [1, 0.998, 1.002, 1, 1, 1]):
        [trip] = trips(run(equal * gains, relay_config))
        assert after_ms(trip) < 40


@pytest.mark.parametrize("phase_deg", range(0, 180, 30))
@pytest.mark.parametrize(("share", "tripping"), [(0.9, True), (1.1, False)])
def test_a_cvt_does_not_carry_a_resistive_fault_into_the_flank_of_a_mho(phase_deg, share, tripping):
    relay_config = config(voltage_transformer="capacitive", zones=[{"reach_pct": 80, "shape": "mho"}])
    loop_ohm = (2 * (5 + 35j) + 25 + 105j) / 3
    from_centre_ohm = (0.1 - 0.4) * loop_ohm
    edge_ohm = np.sqrt(abs(0.4 * loop_ohm) ** 2 - from_centre_ohm.imag**2) - from_centre_ohm.real
    samples = shot(
        fault("AG", share * 0.1, resistance_ohm=share * edge_ohm),
        phase_deg=phase_deg,
        network={"local": {"sir": 0.2}, "remote": None, "load_pu": 0, "c1_nf_per_km": 0},
        instruments={"vt": "capacitive"},
    )
    assert bool(trips(run(samples, relay_config))) == tripping


@pytest.mark.parametrize("vt", ["wound", "capacitive"])
@pytest.mark.parametrize("kind", ["AG", "BC", "BCG", "ABC"])
@pytest.mark.parametrize("pause_s", [0.02, 0.03, 0.05, 0.1, 0.4])
def test_a_fault_at_the_terminal_trips_after_one_on_the_bus_has_been_cleared(vt, kind, pause_s):
    relay_config, start_s = config(voltage_transformer=vt), 0.28 + pause_s
    faults = fault(kind, -0.001, duration_s=0.08), fault(kind, 0.001, start_s=start_s)
    samples = shot(*faults, relay_config=relay_config, instruments={"vt": vt}, duration_s=start_s + 0.2)
    [trip] = trips(run(samples, relay_config))
    assert 0 < after_ms(trip, start_s) < 100  # Well before any back-up zone.


@pytest.mark.parametrize("phase_deg", range(0, 180, 30))
def test_a_banks_discharge_into_a_close_fault_is_not_taken_for_a_test_sets_jump(phase_deg):
    relay_config = config(voltage_transformer="wound")
    bank = {"kind": "capacitor", "bus": "local", "current_pu": 0.2, "on_s": 0}
    plant = {"phase_deg": phase_deg, "network": {"local": {"sir": 2}}, "banks": [bank]}
    [trip] = trips(run(shot(fault("BC", 0.05), relay_config=relay_config, **plant), relay_config))
    assert trip.path == "fast" and after_ms(trip) < 15
