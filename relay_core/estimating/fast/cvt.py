"""Removes from the fit whatever the transient of a capacitive voltage transformer (CVT) could explain.

The transient is modelled as a sum of five slow shapes of unknown size. From each signal of the fit, a Kalman
filter takes away what those shapes predict. Fitting the remainders is generalised least squares.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated

import numpy as np

from relay_core.base.compiling import stage
from relay_core.base.records import Floats, Record
from relay_core.estimating.fast import shapes
from relay_core.estimating.fast.products import C, D, P, Products, Y, add_products, empty_products
from relay_core.estimating.fast.shapes import (
    ROW_CAPACITY,
    SHAPES,
    ShapeFilter,
    Tables,
    tables_for,
    unexplained,
)
from relay_core.estimating.fast.window import Window, not_inductive

# Fitted on simulated CVTs: the fit that removes a CVT's transient allows this share of the voltage step for
# the part of the transient that its shapes cannot follow.
UNEXPLAINED_PU = 0.03
# Each shape has a usual size, as a share of the voltage step, and a time in cycles. They cover a tuning
# reactance of 0.04 to 0.2 of the burden, with passive or active ferroresonance suppression.
_LAG = (1.0, 0.05)  # The tuned circuit lags behind the step.
_SWELLS = ((0.06, 0.12), (0.06, 0.3), (0.08, 0.6))  # The suppression circuit's response peaks at these times.
_TAIL = (0.05, 4.0)  # Charge is left on the divider.


class Cvt(Record):
    fitted: bool
    products: Annotated[Sequence[Products], 6]  # The sums of the signals, with the transient removed.
    # A CVT lags behind the step, which shows as an incremental voltage that no inductive source gives. Only
    # the first window holds that moment.
    lag_shares: Annotated[Floats, 6]
    sizes: Annotated[Floats, 6, 4, SHAPES]  # By loop and signal.
    transient: ShapeFilter


def configure(cvt: Cvt, fitted: bool, samples_per_cycle: float, smoothing: float) -> None:
    cvt.fitted = fitted
    if fitted:
        shapes.configure(cvt.transient, _tables(samples_per_cycle, smoothing))


@lru_cache(maxsize=16)
def _tables(samples_per_cycle: float, smoothing: float) -> Tables:
    cycles = np.arange(ROW_CAPACITY) / samples_per_cycle
    decays = [size * np.exp(-cycles / time) for size, time in (_LAG, _TAIL)]
    swells = [size * cycles / time * np.exp(1 - cycles / time) for size, time in _SWELLS]
    return tables_for(np.column_stack(decays + swells) / error_pu(samples_per_cycle), smoothing)


def error_pu(samples_per_cycle: float) -> float:
    """The part of the transient that the shapes cannot follow, as an error in each row.

    It is scaled with the sample rate, since more rows in a cycle do not average out so slow an error.
    """
    return UNEXPLAINED_PU * math.sqrt(samples_per_cycle / 80)


@stage
def take_row(cvt: Cvt, window: Window) -> None:
    """Call after each row that the window has taken."""
    row = window.rows - 1
    for loop in range(6):
        signals, sizes = window.sums[loop].signals, cvt.sizes[loop]
        cvt.lag_shares[loop] = not_inductive(window.sums[loop]) / math.sqrt(window.sums[loop].change_yy)
        if row == 0:
            empty_products(cvt.products[loop])
        y = unexplained(cvt.transient, row, sizes[Y], signals[Y])
        d = unexplained(cvt.transient, row, sizes[D], signals[D])
        p = unexplained(cvt.transient, row, sizes[P], signals[P])
        c = unexplained(cvt.transient, row, sizes[C], signals[C])
        add_products(cvt.products[loop], y, d, p, c)
