"""The paper's estimators and counter, against the R and L that made the waveform."""

import math

import numpy as np
import pytest

from relay_core import Relay
from tests.relay_core.rig import after_ms, config, fault, of_type, paper_config, rl_waveform, run, shot, trips

METHODS = ["three_sample", "averaged", "harmonic", "least_squares"]


def estimates(samples, relay_config):
    relay = Relay(relay_config, history_s=len(samples) / relay_config.sample_rate_hz)
    relay.process(samples)
    rows = relay.history(0, len(samples))[1]
    return rows["r_ohm"][:, 0], rows["l_henry"][:, 0]


@pytest.mark.parametrize("method", [*METHODS, "adaptive"])
@pytest.mark.parametrize("angle_deg", range(0, 180, 20))
def test_exact_waveform_gives_r_and_l_and_trips_on_the_sixth_sample(method, angle_deg):
    samples = rl_waveform(2, 0.08, 60, angle_rad=math.radians(angle_deg))
    r_ohm, l_henry = estimates(samples, paper_config(method))
    assert np.isnan(l_henry[:2]).all()
    np.testing.assert_allclose(r_ohm[2:], 2, rtol=1e-3)
    np.testing.assert_allclose(l_henry[2:], 0.08, rtol=1e-3)
    [trip] = trips(run(samples, paper_config(method)))
    assert (trip.sample, trip.zone, trip.loop, trip.path) == (5, 1, "AG", "counter")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rate_hz", [240, 1000, 15_360])
def test_every_rate_reads_true(method, rate_hz):
    harmonics = {"harmonics": [2] if rate_hz == 240 else [2, 3, 5, 7], "window_cycles": 2}
    samples = rl_waveform(2, 0.08, rate_hz // 5, rate_hz)
    r_ohm, l_henry = estimates(samples, paper_config(method, rate_hz, estimator=harmonics))
    assert (r_ohm[-1], l_henry[-1]) == pytest.approx((2, 0.08), rel=1e-3)


@pytest.mark.parametrize(("rate_hz", "share"), [(720, 0.9770), (240, 0.7854)])
def test_without_the_frequency_correction_l_reads_low(rate_hz, share):
    relay_config = paper_config("three_sample", rate_hz, estimator={"frequency_correction": False})
    l_henry = estimates(rl_waveform(2, 0.08, 20, rate_hz), relay_config)[1]
    assert l_henry[-1] == pytest.approx(0.08 * share, rel=1e-4)


@pytest.mark.parametrize("rate_hz", [720, 1000, 4800])
def test_harmonic_intervals_reject_several_harmonics_that_upset_three_samples(rate_hz):
    samples = rl_waveform(2, 0.08, rate_hz // 5, rate_hz)
    angles = math.tau * 60 * np.arange(len(samples)) / rate_hz
    samples[:, 0] += 9000 * np.sin(3 * angles + 1) + 7000 * np.sin(5 * angles)
    samples[:, 3] += 200 * np.sin(5 * angles + 2)
    last_cycle = slice(-rate_hz // 60, None)
    rejected = estimates(samples, paper_config("harmonic", rate_hz))[1][last_cycle]
    plain = estimates(samples, paper_config("three_sample", rate_hz))[1][last_cycle]
    np.testing.assert_allclose(rejected, 0.08, rtol=1e-4)
    assert np.nanmax(abs(plain / 0.08 - 1)) > 0.1


def test_least_squares_keeps_nothing_of_a_huge_value_once_it_has_left_the_window():
    samples = rl_waveform(2, 0.08, 120)
    samples[30] = 1e11
    assert estimates(samples, paper_config("least_squares"))[1][-1] == pytest.approx(0.08, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_vanishing_determinant_gives_no_estimate(method):
    samples = np.zeros((100, 6))
    samples[:, 3] = 5000 * np.exp(-np.arange(100) / 200)  # a and b in proportion
    samples[:, 0] = 2 * samples[:, 3]
    assert np.isnan(estimates(samples, paper_config(method))[1]).all()


@pytest.mark.parametrize(
    ("r_ohm", "l_henry", "peak_a"), [(2, 0.13, 3000), (40, 0.08, 3000), (-2, -0.08, 3000), (2, 0.08, 100)]
)
def test_beyond_behind_or_below_the_minimum_current_does_not_trip(r_ohm, l_henry, peak_a):
    assert not trips(run(rl_waveform(r_ohm, l_henry, 100, peak_a=peak_a), paper_config("three_sample")))


def test_the_counter_stays_between_zero_and_its_threshold():
    samples = np.vstack([rl_waveform(2, 0.08, 12), rl_waveform(200, 0.08, 12)])
    relay = Relay(paper_config("three_sample", counter={"threshold": 7}))
    [trip] = trips(relay.process(samples))
    counter = relay.history(0, 24)[1]["counter"].tolist()
    assert counter == [0, 0, 1, 2, 3, 4, 5, 6, 7, 7, 7, 7, 6, 5, 4, 3, 2, 1, 0, 0, 0, 0, 0, 0]
    assert trip.sample == 8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["AG", "BC", "CAG", "ABC"])
def test_three_phases_trip_ahead_and_not_behind_or_beyond(method, kind):
    relay_config = config(estimator={"method": method})
    events = run(shot(fault(kind, 0.4)), relay_config)
    assert 0 < after_ms(trips(events)[0]) < 30
    assert of_type(events, "fault_report")[0].fault_type == kind
    assert not trips(run(shot(fault(kind, -0.001)), relay_config))
    assert not trips(run(shot(fault(kind, 1.3)), relay_config))
