"""A change of settings takes effect between two samples, and cannot itself trip."""

import numpy as np
import pytest

from relay_core import Relay
from tests.relay_core.rig import after_ms, blocks, config, fault, paper_config, rl_waveform, shot, trips, zone

LONGER_LINE = {"length_km": 300, "r1_ohm": 15, "x1_ohm": 105, "r0_ohm": 75, "x0_ohm": 315}
CHANGES = [
    {"zones": [zone(150)]},
    {"line": LONGER_LINE},
    {"front_end": {"ct_ratio": 2}},
    {"zones": [zone(150)], "estimator": {"method": "three_sample"}},
]
RADIAL = {"remote": None, "load_pu": 0.2}


def run_with_change(samples, at, new, old=None):
    relay = Relay(old or config())
    return relay.process(samples[:at]) + relay.reconfigure(new) + relay.process(samples[at:])


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("at", [815, 850, 1400])
def test_settings_that_take_in_the_present_state_do_not_trip(change, at):
    samples = shot(fault("AG", 1.35), network=RADIAL, duration_s=1.2)
    assert trips(Relay(config(**change)).process(samples))
    events = run_with_change(samples, at, config(**change))
    assert (trips(events), blocks(events)) == ([], [("settings_change", True)])


@pytest.mark.parametrize("change", CHANGES)
def test_the_new_settings_trip_on_the_next_fault(change):
    samples = shot(fault("AG", 1.35), network=RADIAL)
    assert 0 < after_ms(trips(run_with_change(samples, 400, config(**change)))[0]) < 30


@pytest.mark.parametrize("change", CHANGES)
def test_a_fault_that_is_under_way_still_trips(change):
    events = run_with_change(shot(fault("BC", 0.5)), 803, config(**change))
    assert 0 < after_ms(trips(events)[0]) < 55  # at worst the filter settles, a cycle passes, and it counts


def test_a_fault_inside_both_the_old_and_the_new_zone_trips_on_time():
    samples = shot(fault("BC", 0.5))
    [undisturbed] = trips(Relay(config()).process(samples))
    assert trips(run_with_change(samples, 803, config(zones=[zone(85)]))) == [undisturbed]


@pytest.mark.parametrize("change", [{}, {"trip": {"min_current_pct": 12}}])
def test_a_running_timer_keeps_its_delay(change):
    samples = shot(fault("AG", 0.95), duration_s=0.7)
    [trip] = trips(run_with_change(samples, 1200, config(zones=[zone(80), zone(120, 0.01)], **change)))
    assert 300 < after_ms(trip) < 320


def test_load_that_is_held_leaves_the_zone_and_the_hold_ends():
    wide = paper_config("three_sample", zones=[zone(80, resistive_reach_ohm=300)])
    samples = np.vstack([rl_waveform(ohm, 0.05, 360, peak_a=500) for ohm in (200, 400, 200)])
    events = run_with_change(samples, 100, wide, paper_config("three_sample"))
    assert blocks(events) == [("settings_change", True), ("settings_change", False)]
    assert trips(events)[0].sample > 720


def test_a_fault_trips_while_load_is_held():
    wide = config(zones=[zone(400, resistive_reach_ohm=1000)], load_encroachment={"enabled": False})
    samples = shot(fault("AG", 0.3, start_s=0.6), network={"load_pu": 0.9}, duration_s=0.8)
    events = run_with_change(samples, 800, wide)
    assert blocks(events)[0] == ("settings_change", True)
    assert 0 < after_ms(trips(events)[0], 0.6) < 30


@pytest.mark.parametrize(
    ("before", "after"),
    [("adaptive", "least_squares"), ("three_sample", "adaptive"), ("averaged", "harmonic")],
)
def test_another_estimator_during_a_fault_leaves_its_timer_running(before, after):
    relay, samples = Relay(config(estimator={"method": before})), shot(fault("AG", 0.95), duration_s=0.8)
    events = relay.process(samples[:1500])
    relay.reconfigure(config(estimator={"method": after}))
    [trip] = trips(events + relay.process(samples[1500:]))
    assert (trip.zone, 300 < after_ms(trip) < 330) == (2, True)
