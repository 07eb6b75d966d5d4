"""The growing window: the least-squares sums over all rows since a step.

The rows first pass a low-pass filter against the line's ringing. A weighted sum of rows still obeys the
line's equation, and the filter starts from zero at the step, so nothing from before the fault enters the
sums.
"""

import math
from collections.abc import Sequence
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.base.records import Floats, Record
from relay_core.estimating.fast.products import C, D, P, Products, Y, add_products, empty_products
from relay_core.estimating.fast.shapes import SHAPES
from relay_core.measuring.rows import (
    COLUMNS,
    CURRENT,
    MUTUAL,
    SLOPE,
    VOLTAGE,
    PhaseRows,
    drop_v,
    loop_row,
    zero_sequence,
)

# Physical: the fast path's two-pole low-pass filter has this corner, since lines of up to 300 km ring above
# it.
CORNER_HZ = 250
# Fitted on simulated test sets: the fit looks for a constant offset of the current, and for one that falls by
# this share of itself in one radian, which is a time constant of a fifth of a cycle.
_DECAY_RATIO = 0.8
# Physical: a test set's offset is taken to fall by at most this share of itself in one radian. That is a time
# constant of a millisecond at 60 Hz, and anything faster is a jump of current.
FASTEST_DECAY_RATIO = 2.7
_TRIED_DECAYS = (0.0, _DECAY_RATIO, FASTEST_DECAY_RATIO)
OFFSETS = len(_TRIED_DECAYS)


class LowPass(Record):
    inner: PhaseRows
    output: PhaseRows


class Offset(Record):
    """The sums for a trial offset u, which starts at 1 and decays or stays. It is filtered like the rows."""

    kept_share: float  # u is multiplied by this from one row to the next.
    value: float
    inner: float
    output: float
    uu: float
    yu: Annotated[Floats, 6]  # By loop.
    du: Annotated[Floats, 6]
    pu: Annotated[Floats, 6]


class Sums(Record):
    """One loop's sums over the window. Those named `change` are of incremental quantities."""

    signals: Annotated[Floats, 4]  # The newest row.
    products: Products
    drop_sizes: Annotated[Floats, SHAPES]  # The sizes of the sinusoid and offsets found in the drop.
    distortion_squared: float  # The sum of squares of the rest of the drop.
    newest_distortion: float
    calmest_squared: float  # The least that its mean square has been, from when a CT could saturate.
    current_squared: float
    before_squared: float  # The sum of squares of the pre-fault voltage.
    change_yy: float
    change_yd: float
    change_dd: float
    # The sum of the fault's zero-sequence current times the rest of its current in this phase. It is positive
    # if this phase alone is faulted.
    with_earth: float
    before_d: float  # The pre-fault voltage, times the incremental d.
    first_before_v: float  # The pre-fault voltage in the first row, unfiltered.
    falling: float  # The share of itself by which that voltage then fell in one radian.


class Window(Record):
    smoothing: float
    total: LowPass
    change: LowPass
    sums: Annotated[Sequence[Sums], 6]
    earth_squared: float
    earth_slope_squared: float
    induced_squared: float  # The sum of squares of the slope that a parallel line adds to an earth loop.
    peak_a: Annotated[Floats, 3]
    weight: float  # The sum of squares of a filtered constant 1, which is the effective number of rows.
    offsets: Annotated[Sequence[Offset], OFFSETS]  # The first is the constant one.
    rows: int


def configure(window: Window, ratings: Ratings) -> None:
    window.smoothing = 1 - math.exp(-math.tau * CORNER_HZ / ratings.rate_hz)
    for offset, decay_ratio in zip(window.offsets, _TRIED_DECAYS, strict=True):
        offset.kept_share = math.exp(-decay_ratio * math.tau / ratings.samples_per_cycle)


@stage
def add_row(window: Window, total_row: Floats, change_row: Floats, ratings: Ratings) -> None:
    window.rows += 1
    _smooth(window.total, total_row, window.smoothing)
    _smooth(window.change, change_row, window.smoothing)
    earth_a = zero_sequence(window.change.output, CURRENT)
    window.earth_squared += earth_a**2
    window.earth_slope_squared += zero_sequence(window.total.output, SLOPE) ** 2
    window.induced_squared += window.total.output[SLOPE, MUTUAL] ** 2
    change = window.change.output
    drawn_v = _drawn_v(change, 0, ratings), _drawn_v(change, 1, ratings), _drawn_v(change, 2, ratings)
    earth_v = sum(drawn_v) / 3
    for phase in range(3):
        window.peak_a[phase] = max(window.peak_a[phase], abs(total_row[CURRENT, phase]))
        window.sums[phase].with_earth += earth_v * (drawn_v[phase] - earth_v)
    for loop in range(6):
        _add(window, loop, earth_a, ratings)
    for trial in range(OFFSETS):
        _add_offset(window.offsets[trial], window)
    window.weight = window.offsets[0].uu
    if window.rows <= 2:
        _note_start(window, total_row, change_row, ratings)


@stage
def _add_offset(offset: Offset, window: Window) -> None:
    if window.rows == 1:
        offset.value, offset.inner, offset.output, offset.uu = 1.0, 0.0, 0.0, 0.0
        for loop in range(6):
            offset.yu[loop] = offset.du[loop] = offset.pu[loop] = 0.0
    offset.inner += window.smoothing * (offset.value - offset.inner)
    offset.output += window.smoothing * (offset.inner - offset.output)
    offset.value *= offset.kept_share
    offset.uu += offset.output**2
    for loop in range(6):
        signals = window.sums[loop].signals
        offset.yu[loop] += signals[Y] * offset.output
        offset.du[loop] += signals[D] * offset.output
        offset.pu[loop] += signals[P] * offset.output


@stage
def _note_start(window: Window, total_row: Floats, change_row: Floats, ratings: Ratings) -> None:
    """Find from the first two rows where on the wave of each loop's voltage the window begins."""
    for loop in range(6):
        sums = window.sums[loop]
        before_v = loop_row(total_row, loop, ratings)[0] - loop_row(change_row, loop, ratings)[0]
        if window.rows == 1:
            sums.first_before_v = before_v
        elif sums.first_before_v:
            sums.falling = (1 - before_v / sums.first_before_v) * ratings.samples_per_cycle / math.tau


@stage
def not_inductive(sums: Sums) -> float:
    """The part of the incremental voltage that is not in proportion to the incremental drop."""
    return math.sqrt(max(sums.change_yy - sums.change_yd**2 / sums.change_dd, 0.0))


@stage
def parallel_share(window: Window, ratings: Ratings) -> float:
    """A parallel line's residual current over this line's. It is NaN without such a line."""
    slopes = math.sqrt(window.induced_squared / window.earth_slope_squared)
    return slopes * ratings.line_ohm.imag / ratings.mutual_ohm


@stage
def _drawn_v(change: Floats, phase: int, ratings: Ratings) -> float:
    return float(drop_v(change[CURRENT, phase], change[SLOPE, phase], ratings) - change[VOLTAGE, phase])


@stage
def _add(window: Window, loop: int, earth_a: float, ratings: Ratings) -> None:
    y, a, b = loop_row(window.total.output, loop, ratings)
    change_y, change_a, change_b = loop_row(window.change.output, loop, ratings)
    d, change_d = drop_v(a, b, ratings), drop_v(change_a, change_b, ratings)
    # The zero-sequence network's angles differ most from end to end, so p leaves it out.
    p = 1.5 * (change_a - earth_a) if loop < 3 else change_a
    sums = window.sums[loop]
    sums.signals[Y], sums.signals[D], sums.signals[P] = y, d, p
    add_products(sums.products, y, d, p, sums.signals[C])
    sums.current_squared += a * a
    sums.before_squared += (y - change_y) ** 2
    sums.change_yy += change_y * change_y
    sums.change_yd += change_y * change_d
    sums.change_dd += change_d * change_d
    sums.before_d += (y - change_y) * change_d


@stage
def _smooth(low_pass: LowPass, table: Floats, smoothing: float) -> None:
    inner, output = low_pass.inner, low_pass.output
    for quantity in range(3):
        for phase in range(COLUMNS):
            inner[quantity, phase] += smoothing * (table[quantity, phase] - inner[quantity, phase])
            output[quantity, phase] += smoothing * (inner[quantity, phase] - output[quantity, phase])


@stage
def empty(window: Window) -> None:
    window.rows = 0
    window.earth_slope_squared = window.induced_squared = 0.0
    window.earth_squared = window.weight = 0.0
    for phase in range(3):
        window.peak_a[phase] = 0.0
    for phase in range(COLUMNS):
        for quantity in range(3):
            window.total.inner[quantity, phase] = window.total.output[quantity, phase] = 0.0
            window.change.inner[quantity, phase] = window.change.output[quantity, phase] = 0.0
    for loop in range(6):
        sums = window.sums[loop]
        empty_products(sums.products)
        sums.signals[C] = sums.current_squared = sums.before_squared = 0.0
        sums.distortion_squared = 0.0
        sums.change_yy = sums.change_yd = sums.change_dd = sums.with_earth = sums.before_d = 0.0
