"""What a voltage of another frequency does to the estimates: Fig. 3, and the rejection of harmonics."""

from dataclasses import dataclass

import numpy as np

from relay_lab.study.estimating import (
    LINE_OHM,
    METHODS,
    OMEGA,
    PEAK_V,
    PER_CYCLE,
    Floats,
    estimate_ohm,
    fault_waves,
    times_s,
)

HARMONIC_SHARE = 0.05
HARMONIC_PER_CYCLE = 60  # half a period of the 3rd and of the 5th are then whole numbers of samples


@dataclass(frozen=True)
class Response:
    frequency_pu: Floats
    half_cycle_gain_pu: Floats
    full_cycle_gain_pu: Floats
    three_sample_gain_pu: Floats


@dataclass(frozen=True)
class Rejection:
    orders: list[int]
    error_pct: dict[str, Floats]


def frequency_response() -> Response:
    """The current is a pure fundamental. Gain is the RMS estimate, over time and phase, for a unit V/I."""
    frequency_pu, time_s = np.arange(20 * PER_CYCLE // 2 + 1) / 20, times_s(3)
    volts = PEAK_V * _both_phases(frequency_pu, time_s)
    _, amperes = fault_waves(time_s, offset=False)

    def gain(method: str, **estimator: float) -> Floats:
        settled = estimate_ohm(volts, amperes, method, PER_CYCLE, **estimator)[..., -PER_CYCLE:]
        return _rms(np.abs(settled / LINE_OHM))

    half, full = (gain("averaged", window_cycles=cycles) for cycles in (0.5, 1))
    return Response(frequency_pu, half, full, gain("three_sample"))


def harmonic_rejection() -> Rejection:
    """The harmonic is in the voltage alone, and so is an error in the sense of (14)."""
    orders, time_s = np.arange(2.0, 16), times_s(3, HARMONIC_PER_CYCLE)
    volts, amperes = fault_waves(time_s, offset=False)
    volts = volts + HARMONIC_SHARE * PEAK_V * _both_phases(orders, time_s)
    error_pct = {}
    for method in METHODS:
        settled = estimate_ohm(volts, amperes, method, HARMONIC_PER_CYCLE)[..., -HARMONIC_PER_CYCLE:]
        error_pct[method] = 100 * _rms(np.abs(settled / LINE_OHM - 1))
    return Rejection([int(order) for order in orders], error_pct)


def _both_phases(frequency_pu: Floats, time_s: Floats) -> Floats:
    """Cosine and sine, by frequency, phase and time. Their mean square is that over all phases."""
    angles = OMEGA * np.outer(frequency_pu, time_s)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


def _rms(sizes: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean(sizes**2, axis=(1, 2))))
