"""Checks each reading of the selected loop against the surest earlier one.

A fault cannot move without changing the loop's voltage. If only the current has changed, a CT has saturated,
and it can do that so gently that the residual hardly shows it.
"""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import Estimate
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Record
from relay_core.estimating.cycle.line import line_drop
from relay_core.measuring.phasors import Phasors, loop_voltage, size


class Surest(Record):
    loop: int
    position_pu: float
    bound_pu: float
    voltage: complex  # The loop's voltage at that reading.


@stage
def keep_surest(surest: Surest, estimate: Estimate, phasors: Phasors, loop: int, ratings: Ratings) -> None:
    """Remember this reading if it now says more of the fault's place than the one that is kept."""
    if loop != surest.loop or not estimate.bound_pu > surest.bound_pu + _moved_pu(surest, phasors, ratings):
        surest.loop, surest.voltage = loop, loop_voltage(phasors, loop, 0)
        surest.position_pu, surest.bound_pu = estimate.l_henry / ratings.l1_henry, estimate.bound_pu


@stage
def hold_to_surest(surest: Surest, estimate: Estimate, phasors: Phasors, ratings: Ratings) -> None:
    """Widen a less sure estimate's bound until it reaches as far as the surest one's."""
    moved_pu = _moved_pu(surest, phasors, ratings)
    if estimate.bound_pu > surest.bound_pu + moved_pu:
        farther_pu = surest.position_pu + surest.bound_pu - moved_pu - estimate.l_henry / ratings.l1_henry
        estimate.bound_pu = max(estimate.bound_pu, farther_pu)


@stage
def _moved_pu(surest: Surest, phasors: Phasors, ratings: Ratings) -> float:
    """How far the fault can have moved since the surest reading.

    The source E and the fault divide the voltage, so a move of Δm changes it by ΔV = Δm·D·(1 - V/E), where D
    is the whole line's drop. A source that holds the voltage up therefore hides any move.
    """
    voltage = loop_voltage(phasors, surest.loop, 0)
    sunk_pu = 1 - size(voltage) / loop_voltage_v(surest.loop, ratings)
    per_pu_v = sunk_pu * size(line_drop(phasors, surest.loop, ratings))
    return size(voltage - surest.voltage) / per_pu_v if per_pu_v > 0 else math.inf
