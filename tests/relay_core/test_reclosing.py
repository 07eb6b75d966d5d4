"""Lines that are opened and closed again, with their VTs on the line."""

import numpy as np
import pytest

from relay_core import Relay
from relay_lab.model.phasor_steps import State, fault_state, load_state, play
from tests.relay_core.rig import after_ms, blocks, config, fault, run, shot, trips

CLOSING_S = 0.6


def reclosed(*faults, phases="ABC", network=None, **scenario):
    switchings = [
        {"action": "open", "time_s": 0.25, "end": "both", "phases": phases},
        {"action": "close", "time_s": CLOSING_S, "phases": phases},
    ]
    network = {"reactor_pu": 0.7} | (network or {})
    instruments = {"vt_side": "line"}
    return shot(
        *faults, switchings=switchings, network=network, instruments=instruments, duration_s=0.8, **scenario
    )


def causes(events):
    return {cause for cause, _ in blocks(events)}


def later_trips(events):
    return [trip for trip in trips(events) if after_ms(trip, CLOSING_S) > -200]


@pytest.mark.parametrize("vt", ["wound", "capacitive"])
@pytest.mark.parametrize("reactor_pu", [0, 0.6, 0.8])
@pytest.mark.parametrize(("kind", "position_pu"), [("AG", 0.3), ("BC", 0.95), ("CAG", 0.6), ("ABC", 0.9)])
def test_reclosing_from_a_ring_down_onto_a_fault_trips(kind, position_pu, reactor_pu, vt):
    relay_config = config(voltage_transformer=vt)
    samples = reclosed(
        fault(kind, position_pu), network={"reactor_pu": reactor_pu}, relay_config=relay_config
    )
    events = run(samples, relay_config)
    [trip] = later_trips(events)
    assert (trip.path, 0 < after_ms(trip, CLOSING_S) < 30) == ("switch_onto_fault", True)
    assert causes(events) == {"dead_line"}


@pytest.mark.parametrize("delay_s", [0.002, 0.006, 0.01])
def test_a_fault_that_strikes_just_after_the_reclosing_trips(delay_s):
    [trip] = trips(run(reclosed(fault("BG", 0.9, start_s=CLOSING_S + delay_s))))
    assert 0 < after_ms(trip, CLOSING_S + delay_s) < 30


@pytest.mark.parametrize("phases", ["A", "ABC"])
@pytest.mark.parametrize("load_pu", [0.02, 0.06, 0.8])
@pytest.mark.parametrize("reactor_pu", [0, 0.7])
def test_open_poles_at_any_load_are_no_blown_fuse(phases, load_pu, reactor_pu):
    events = run(reclosed(phases=phases, network={"load_pu": load_pu, "reactor_pu": reactor_pu}))
    assert not trips(events)
    assert causes(events) == {"dead_line" if phases == "ABC" else "open_pole"}


@pytest.mark.parametrize("lasts_s", [0.004, 0.05])
def test_an_arc_that_the_reactors_kept_alive_trips_only_if_it_outlasts_a_current_zero(lasts_s):
    for closing_deg in range(30, 180, 30):
        lingering = fault("AG", 0.5, duration_s=CLOSING_S - 0.2 + lasts_s)
        events = run(reclosed(lingering, phase_deg=closing_deg, network={"local": {"sir": 0.5}}))
        assert len(later_trips(events)) == (lasts_s > 0.02), closing_deg


@pytest.mark.parametrize("lasts_s", [0.006, 0.05])
def test_a_long_line_s_charging_surge_is_not_taken_for_a_half_cycle_of_that_arc(lasts_s):
    line = {"length_km": 255, "r1_ohm": 7.7, "x1_ohm": 83, "r0_ohm": 58, "x0_ohm": 195}
    long = config(voltage_transformer="wound", nominal_voltage_kv=400, nominal_current_a=1200, line=line)
    lingering = fault("AG", 0.77, duration_s=CLOSING_S - 0.2 + lasts_s)
    for closing_deg in (110, 130, 150):
        samples = reclosed(
            lingering, relay_config=long, phase_deg=closing_deg, network={"local": {"sir": 0.2}}
        )
        assert len(later_trips(run(samples, long))) == (lasts_s > 0.02), closing_deg


@pytest.mark.parametrize("phases", ["A", "BC", "ABC"])
@pytest.mark.parametrize("residual_pu", [0, 0.03, 0.3])
def test_a_fuse_that_blew_on_the_dead_line_is_found_and_nothing_trips(phases, residual_pu):
    samples = shot(
        switchings=[{"action": "close", "time_s": 0.3, "end": "both"}],
        network={"open_ends": "both", "load_pu": 0.9},
        instruments={"vt_side": "line"},
        fuse_failure={"phases": phases, "time_s": 0.1, "residual_pu": residual_pu},
        duration_s=0.5,
    )
    events = run(samples)
    assert (trips(events), blocks(events)[-1]) == ([], ("fuse_failure", True))


@pytest.mark.parametrize("kind", ["AG", "BC", "BCG"])
@pytest.mark.parametrize("told", [True, False])
def test_a_bus_fault_with_the_breaker_open_is_no_blown_fuse(kind, told):
    relay = Relay(config())
    relay.set_inputs(breaker_open=told)
    samples = shot(fault(kind, -0.001, duration_s=0.2), network={"open_ends": "both"}, duration_s=0.6)
    assert "fuse_failure" not in causes(relay.process(samples))


def test_a_blown_fuse_without_current_blocks_at_once_and_alarms_when_no_fault_could_last_so_long():
    relay_config = config()
    idle, beyond = load_state(relay_config), fault_state(relay_config, "AG", 1.1)
    blown = np.array([0, 1, 1, 1, 1, 1])
    for wait_s, alarms in ((0.1, set()), (0.4, {"fuse_failure"})):
        states = [idle, State(idle.phasors * blown, wait_s), State(beyond.phasors * blown, 0.2)]
        events = run(play(relay_config, states))
        assert (trips(events), causes(events)) == ([], alarms)


def test_light_unequal_load_is_no_open_pole():
    relay_config = config()
    load = load_state(relay_config, 0.3, current_pu=0.15).phasors
    states = [State(load, 0.3), State(load * [1, 1, 1, 1, 0.25, 1], 0.3)]
    assert run(play(relay_config, states)) == []


@pytest.mark.parametrize("spike_a", [3000, -8000, 40_000])
def test_one_wrong_current_on_a_dead_line_does_not_trip(spike_a):
    clean = shot(network={"open_ends": "both"}, instruments={"vt_side": "line"})
    for at in range(800, 810):
        samples = clean.copy()
        samples[at, 3] += spike_a
        assert not trips(run(samples)), at


def test_a_gap_while_the_breaker_opens_does_not_make_the_ring_down_a_blown_fuse():
    samples = reclosed(fault("AG", 0.3))
    samples[960:1200] = np.nan
    events = run(samples)
    assert (len(later_trips(events)), causes(events)) == (1, {"data_loss", "dead_line"})
