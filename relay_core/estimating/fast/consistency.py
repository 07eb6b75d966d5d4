"""Checks that the fast path's error interval only narrows as the window grows, as it does at a steady fault.

If the interval widens or moves away, a CT has saturated or the fault has changed. The fault is then taken to
be no nearer than it was known to be before.
"""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import Estimate
from relay_core.base.ratings import Ratings
from relay_core.base.records import Record

# Fitted on simulated faults: if the fast path's error interval widens by more than this factor, the fault is
# taken to be no nearer than was known before. Ringing and noise widen it less than a saturating CT does.
_WIDENING_GAIN = 1.3
# Fitted on simulated faults: the fast path's error interval may widen or move by this much without being
# taken as a sign of saturation or of an evolving fault.
_LEAST_CHANGE_PU = 0.02


class Narrowest(Record):
    """The narrowest interval since the step."""

    loop: int
    position_pu: float
    width_pu: float


@stage
def forget(narrowest: Narrowest) -> None:
    narrowest.position_pu, narrowest.width_pu = 0.0, math.inf


@stage
def hold_to(narrowest: Narrowest, estimate: Estimate, loop: int, width_pu: float, ratings: Ratings) -> None:
    """Remember the narrowest interval so far, and widen this estimate's bound if the two disagree.

    A widening counts even if the loop has changed, since saturation can change which loop is selected.
    """
    position_pu = estimate.l_henry / ratings.l1_henry
    nearest_pu = narrowest.position_pu - narrowest.width_pu - _LEAST_CHANGE_PU
    moved = loop == narrowest.loop and position_pu + width_pu < nearest_pu
    if moved or width_pu > _WIDENING_GAIN * narrowest.width_pu + _LEAST_CHANGE_PU:
        estimate.bound_pu = max(estimate.bound_pu, narrowest.position_pu + narrowest.width_pu - position_pu)
    elif width_pu < narrowest.width_pu:
        narrowest.loop, narrowest.position_pu, narrowest.width_pu = loop, position_pu, width_pu
    elif loop == narrowest.loop:  # A reading that is no surer cannot rule the surest one out.
        estimate.bound_pu = max(estimate.bound_pu, narrowest.position_pu - position_pu)
