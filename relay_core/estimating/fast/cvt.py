"""Takes out of the fit whatever a capacitive voltage transformer's transient could explain.

The transient is taken as an unknown sum of a few slow shapes. A Kalman filter follows their sizes in each
signal of the fit and passes on what they do not predict, which makes the fit generalised least squares.
"""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np

from relay_core.base.compiling import stage
from relay_core.base.records import Floats, Record, Singles

SHAPES = 5
MAX_ROWS = 800
# What no shape explains, and then the usual size of each, all over the step of the voltage. They cover a
# tuning reactance of 0.04 to 0.2 of the burden, with passive or active ferroresonance suppression.
UNEXPLAINED_PU = 0.03
_LAG = (1.0, 0.05)  # size, and time constant in cycles: the tuned circuit's lag behind the step
_SWELLS = ((0.06, 0.12), (0.06, 0.3), (0.08, 0.6))  # the suppression circuit's answer, peaking at that time
_TAIL = (0.05, 4.0)  # the charge left on the divider


class Cvt(Record):
    fitted: bool
    shapes: Annotated[Singles, MAX_ROWS, SHAPES]
    gains: Annotated[Singles, MAX_ROWS, SHAPES]
    scales: Annotated[Singles, MAX_ROWS]
    sizes: Annotated[Floats, 6, 4, SHAPES]  # by loop and signal


def configure(cvt: Cvt, fitted: bool, samples_per_cycle: float, smoothing: float) -> None:
    cvt.fitted = fitted
    if fitted:
        cvt.shapes[:], cvt.gains[:], cvt.scales[:] = _tables(float(samples_per_cycle), float(smoothing))


@lru_cache(maxsize=16)
def _tables(samples_per_cycle: float, smoothing: float) -> tuple[Floats, Floats, Floats]:
    """The filter's gains depend on no data, so they are worked out once."""
    cycles = np.arange(MAX_ROWS) / samples_per_cycle
    decays = [size * np.exp(-cycles / time) for size, time in (_LAG, _TAIL)]
    swells = [size * cycles / time * np.exp(1 - cycles / time) for size, time in _SWELLS]
    shapes = np.column_stack(decays + swells) / error_pu(samples_per_cycle)
    gains, scales = np.zeros_like(shapes), np.zeros(MAX_ROWS)
    covariance, inner, smoothed = np.eye(SHAPES), np.zeros(SHAPES), np.zeros(SHAPES)
    for row in range(MAX_ROWS):
        inner += smoothing * (shapes[row] - inner)
        smoothed += smoothing * (inner - smoothed)
        spread = covariance @ smoothed
        variance = 1 + smoothed @ spread
        shapes[row], gains[row], scales[row] = smoothed, spread / variance, variance**-0.5
        covariance -= np.outer(spread, gains[row])
    return shapes, gains, scales


def error_pu(samples_per_cycle: float) -> float:
    """The unexplained part in one row. More rows a cycle say no more about so slow an error."""
    return UNEXPLAINED_PU * math.sqrt(samples_per_cycle / 80)


@stage
def unexplained(cvt: Cvt, row: int, loop: int, signal: int, value: float) -> float:
    for shape in range(SHAPES):
        if row == 0:
            cvt.sizes[loop, signal, shape] = 0.0
        value -= cvt.shapes[row, shape] * cvt.sizes[loop, signal, shape]
    for shape in range(SHAPES):
        cvt.sizes[loop, signal, shape] += cvt.gains[row, shape] * value
    return float(value * cvt.scales[row])
