"""A least-squares fit to the last half cycle's ticks, for a fault that the whole cycle only partly holds."""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import Estimate, clear, solve
from relay_core.base.ratings import Ratings
from relay_core.measuring.phasors import TICKS, Phasors
from relay_core.measuring.rows import CURRENT, loop_row

_HALF = TICKS // 2
# As in the growing window: the fit absorbs more of an error than it leaves in the residual.
_RESIDUAL_GAIN = 2.6


@stage
def recent_current_a(phasors: Phasors, phase: int) -> float:
    """The peak of the sinusoid with the same RMS value."""
    squares = 0.0
    for age in range(_HALF):
        squares += phasors.ticks[(phasors.count - 1 - age) % TICKS, CURRENT, phase] ** 2
    return math.sqrt(2 * squares / _HALF)


@stage
def fit_half(phasors: Phasors, loop: int, ratings: Ratings, estimate: Estimate) -> float:
    """Leaves the direction unknown. Returns the loop's voltage, as the peak for the same RMS value."""
    clear(estimate)
    yy = ya = yb = aa = ab = bb = 0.0
    for age in range(_HALF):
        y, a, b = loop_row(phasors.ticks[(phasors.count - 1 - age) % TICKS], loop, ratings)
        yy, ya, yb = yy + y * y, ya + y * a, yb + y * b
        aa, ab, bb = aa + a * a, ab + a * b, bb + b * b
    r_ohm, l_henry, determinant = solve(ya, aa, ab, yb, ab, bb)
    if determinant > 0:
        error = _RESIDUAL_GAIN * math.sqrt(max(yy - r_ohm * ya - l_henry * yb, 0.0))
        estimate.r_ohm, estimate.l_henry = r_ohm, l_henry
        estimate.bound_pu = error * math.sqrt(aa / determinant) / ratings.l1_henry
        estimate.bound_ohm = error * math.sqrt(bb / determinant)
    return math.sqrt(2 * yy / _HALF)
