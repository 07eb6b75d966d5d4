"""Sums over the rows since a disturbance, low-pass filtered against the line's oscillations.

The filter works on rows and starts at rest. So the line's equation still holds, and nothing from before
the fault is left in it.
"""

import math
from collections.abc import Sequence
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.base.records import Floats, Record
from relay_core.config import RelayConfig
from relay_core.estimating.fast.capacitor import Capacitor, charge, loop_charge_v
from relay_core.estimating.fast.cvt import Cvt, unexplained
from relay_core.measuring.disturbance import Disturbance
from relay_core.measuring.rows import (
    COLUMNS,
    CURRENT,
    MUTUAL,
    SLOPE,
    VOLTAGE,
    PhaseRows,
    Rows,
    build,
    drop_v,
    loop_row,
    zero_sequence,
)

# A merging unit's own filter smears the step over about this many samples.
_SKIPPED_ROWS = 2
# Of each of two poles: wound VT, then CVT. Lines up to 300 km ring above this. A CVT keeps that ringing
# out of the voltage but not out of the current, so there more of it must go.
CORNER_HZ = (250, 200)


class LowPass(Record):
    inner: PhaseRows
    output: PhaseRows


class Sums(Record):
    """Of products of y (voltage), d (the whole line's drop), a (current) and p (the fault's current)."""

    yy: float
    yd: float
    yp: float
    dd: float
    dp: float
    pp: float
    yu: float  # u is a constant 1
    du: float
    pu: float
    cd: float  # c is the voltage of a series capacitor beyond the line, if the current passes it
    cp: float
    # The rest are never cleared of a CVT's transient.
    fault_squared: float  # p
    current_squared: float  # a
    before_squared: float  # the voltage of the earlier cycle
    change_yy: float
    change_yd: float
    change_dd: float
    with_earth: float  # what the fault draws in the zero sequence, times what it draws in the other two
    before_d: float  # that voltage, times the change of d


class Window(Record):
    smoothing: float
    change_rows: Rows
    total: LowPass
    change: LowPass
    sums: Annotated[Sequence[Sums], 6]
    earth_squared: float
    earth_slope_squared: float
    induced_squared: float  # the slope that a parallel line adds to an earth loop
    peak_a: Annotated[Floats, 3]
    weight: float  # the sum of squares that a steady 1 would have given
    unit_inner: float
    unit_output: float
    rows: int
    capacitor: Capacitor


def configure(window: Window, rows: Rows, config: RelayConfig, ratings: Ratings) -> None:
    window.smoothing = 1 - math.exp(-math.tau * CORNER_HZ[config.capacitive_vt] / ratings.rate_hz)
    window.change_rows.slope_per_s = rows.slope_per_s


@stage
def grow(window: Window, rows: Rows, disturbance: Disturbance, cvt: Cvt, ratings: Ratings) -> bool:
    """Add this sample's row. False if it was left out."""
    build(window.change_rows, disturbance.change)
    if disturbance.age == 0:
        empty(window)
    skipped = disturbance.age < _SKIPPED_ROWS
    if ratings.beyond_ohm:
        smoothing = 0.0 if skipped else window.smoothing
        charge(window.capacitor, rows, window.change_rows, disturbance.age, smoothing, ratings)
    if not skipped:
        add_row(window, rows.phase, window.change_rows.phase, cvt, ratings)
    return not skipped


@stage
def add_row(window: Window, total_row: Floats, change_row: Floats, cvt: Cvt, ratings: Ratings) -> None:
    window.rows += 1
    _smooth(window.total, total_row, window.smoothing)
    _smooth(window.change, change_row, window.smoothing)
    window.unit_inner += window.smoothing * (1 - window.unit_inner)
    window.unit_output += window.smoothing * (window.unit_inner - window.unit_output)
    window.weight += window.unit_output**2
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
        _add(window, loop, earth_a, cvt, ratings)


@stage
def _drawn_v(change: Floats, phase: int, ratings: Ratings) -> float:
    return float(drop_v(change[CURRENT, phase], change[SLOPE, phase], ratings) - change[VOLTAGE, phase])


@stage
def _add(window: Window, loop: int, earth_a: float, cvt: Cvt, ratings: Ratings) -> None:
    y, a, b = loop_row(window.total.output, loop, ratings)
    change_y, change_a, change_b = loop_row(window.change.output, loop, ratings)
    d, change_d = drop_v(a, b, ratings), drop_v(change_a, change_b, ratings)
    # The zero-sequence network's angles differ most from end to end, so p leaves it out.
    p = 1.5 * (change_a - earth_a) if loop < 3 else change_a
    sums = window.sums[loop]
    sums.fault_squared += p * p
    sums.current_squared += a * a
    sums.before_squared += (y - change_y) ** 2
    sums.change_yy += change_y * change_y
    sums.change_yd += change_y * change_d
    sums.change_dd += change_d * change_d
    sums.before_d += (y - change_y) * change_d
    if cvt.fitted:
        y = unexplained(cvt, window.rows - 1, loop, 0, y)
        d = unexplained(cvt, window.rows - 1, loop, 1, d)
        p = unexplained(cvt, window.rows - 1, loop, 2, p)
    sums.yy += y * y
    sums.yd += y * d
    sums.yp += y * p
    sums.dd += d * d
    sums.dp += d * p
    sums.pp += p * p
    sums.yu += y * window.unit_output
    sums.du += d * window.unit_output
    sums.pu += p * window.unit_output
    if ratings.beyond_ohm:
        c = loop_charge_v(window.capacitor, loop)
        if cvt.fitted:
            c = unexplained(cvt, window.rows - 1, loop, 3, c)
        sums.cd += c * d
        sums.cp += c * p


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
    window.earth_squared = window.weight = window.unit_inner = window.unit_output = 0.0
    for phase in range(3):
        window.peak_a[phase] = 0.0
    for phase in range(COLUMNS):
        for quantity in range(3):
            window.total.inner[quantity, phase] = window.total.output[quantity, phase] = 0.0
            window.change.inner[quantity, phase] = window.change.output[quantity, phase] = 0.0
    for loop in range(6):
        sums = window.sums[loop]
        sums.yy = sums.yd = sums.yp = sums.dd = sums.dp = sums.pp = sums.yu = sums.du = sums.pu = 0.0
        sums.cd = sums.cp = sums.fault_squared = sums.current_squared = sums.before_squared = 0.0
        sums.change_yy = sums.change_yd = sums.change_dd = sums.with_earth = sums.before_d = 0.0
