"""Ratios, filter, decimation, multiplexer and converter."""

import cmath
import math

import numpy as np
import pytest

from relay_core import Relay
from tests.relay_core.rig import config, of_type, paper_config, rl_waveform


def measure(samples, rate_hz=720, **front_end):
    relay = Relay(paper_config("least_squares", rate_hz, front_end=front_end))
    events = relay.process(samples)
    loop = relay.snapshot().loops[0]
    return complex(loop.r_ohm, loop.x_ohm), events


LINE_OHM = complex(2, 0.08 * 120 * math.pi)


def test_ratios_and_polarity_give_primary_values():
    secondary = rl_waveform(2, 0.08, 60) / [2000, 1, 1, -240, 1, 1]
    impedance, _ = measure(secondary, vt_ratio=2000, ct_ratio=240, ct_polarity="reversed")
    assert impedance == pytest.approx(LINE_OHM, rel=1e-6)


def test_the_filter_keeps_out_a_tone_that_decimation_would_fold_onto_the_fundamental():
    samples = rl_waveform(2, 0.08, 2000, 7200)
    samples[:, 0] += 9000 * np.sin(math.tau * 780 * np.arange(2000) / 7200)  # 720 + 60 Hz, and 10 %
    gain = 1 / math.sqrt(1 + (math.tan(math.pi * 780 / 7200) / math.tan(math.pi * 216 / 7200)) ** 6)
    impedance, _ = measure(samples, 7200)
    assert abs(impedance - LINE_OHM) == pytest.approx(9000 * gain / 3000, rel=0.02)


def test_decimation_changes_estimates_only_at_its_own_rate():
    relay = Relay(paper_config("three_sample", 7200, front_end={}))
    relay.process(
        rl_waveform(2, 0.08, 1000, 7200) * np.linspace([1, 0, 0, 1, 0, 0], [2, 0, 0, 1, 0, 0], 1000)
    )
    changes = np.flatnonzero(np.diff(relay.history(500, 1000)[1]["l_henry"][:, 0]))
    assert set(np.diff(changes)) == {10}


def test_multiplexer_skew_turns_the_impedance():
    impedance, _ = measure(
        rl_waveform(2, 0.08, 900, 4800), 4800, samples_per_cycle=80, multiplexer_skew_s=1e-4
    )
    assert cmath.phase(impedance / LINE_OHM) == pytest.approx(-120 * math.pi * 1e-4, rel=0.01)


def test_fewer_bits_give_a_larger_error():
    samples = rl_waveform(2, 0.08, 60)
    errors = [abs(measure(samples, adc={"bits": bits})[0] / LINE_OHM - 1) for bits in (8, 24)]
    assert errors[0] > 1e-3
    assert errors[1] < 1e-5


def test_clipping_raises_one_alarm_and_ends_it():
    samples = np.vstack([rl_waveform(2, 0.08, 60), rl_waveform(2, 0.08, 60, peak_a=1000)])
    _, events = measure(samples, adc={"current_full_scale_a": 2000})
    assert [(e.cause, e.active) for e in of_type(events, "alarm")] == [
        ("clipping", True),
        ("clipping", False),
    ]


def test_samples_of_the_wrong_shape_are_named():
    with pytest.raises(ValueError, match=r"va, vb.*\(6, 10\)"):
        Relay(config()).process(np.zeros((6, 10)))
