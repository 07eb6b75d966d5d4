"""A least-squares fit to half a cycle's ticks or fewer, for a fault that the whole cycle only partly holds.

Such are a fault that is closed onto, one that has just spread, and one between a CT's saturated intervals.
"""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, Estimate, clear, solve
from relay_core.base.ratings import Ratings
from relay_core.estimating.cycle.line import charging_pu
from relay_core.measuring.phasors import TICKS, Phasors, loop_current
from relay_core.measuring.rows import loop_row

# As in the growing window: the fit absorbs more of an error than it leaves in the residual.
_RESIDUAL_GAIN = 2.6
# What the earth's frequency dependence and a long line's slowest ringing can take off the position.
_LINE_ERROR_PU = 0.04


@stage
def fit_half(phasors: Phasors, loop: int, ticks: int, ratings: Ratings, estimate: Estimate) -> float:
    """Leaves the direction unknown. Returns the loop's voltage, as the peak for the same RMS value."""
    clear(estimate)
    yy = ya = yb = aa = ab = bb = 0.0
    for age in range(ticks):
        y, a, b = loop_row(phasors.ticks[(phasors.count - 1 - age) % TICKS], loop, ratings)
        yy, ya, yb = yy + y * y, ya + y * a, yb + y * b
        aa, ab, bb = aa + a * a, ab + a * b, bb + b * b
    r_ohm, l_henry, determinant = solve(ya, aa, ab, yb, ab, bb)
    if determinant > 0:
        error = _RESIDUAL_GAIN * math.sqrt(max(yy - r_ohm * ya - l_henry * yb, 0.0))
        per_volt = math.sqrt(aa / determinant) / ratings.l1_henry
        fault_ohm = r_ohm - l_henry / ratings.l1_henry * ratings.r1_ohm
        estimate.r_ohm, estimate.l_henry = r_ohm, l_henry
        estimate.bound_pu = error * per_volt
        estimate.bound_ohm = error * math.sqrt(bb / determinant)
        estimate.tilt_pu = abs(fault_ohm) * math.sqrt(aa) * per_volt
    return math.sqrt(2 * yy / ticks)


@stage
def qualify_half(estimate: Estimate, phasors: Phasors, loop: int, ratings: Ratings) -> None:
    """Admit an estimate that itself lies ahead. Nothing takes the load out of it, so all its tilt counts."""
    position = estimate.l_henry / ratings.l1_henry
    estimate.bound_pu += estimate.tilt_pu + _LINE_ERROR_PU * position
    estimate.bound_pu += charging_pu(phasors, loop, position, loop_current(phasors, loop), ratings)
    estimate.tilt_pu = 0.0
    if estimate.bound_pu < position:
        estimate.direction = FORWARD
