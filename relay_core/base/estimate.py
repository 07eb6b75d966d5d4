"""What every estimator hands to the zones, and the 2-by-2 solver that they share."""

import math
from collections.abc import Sequence
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.records import Record
from relay_core.characteristic import DIRECTIONAL_LINES_DEG

FORWARD = 1
REVERSE = -1
UNKNOWN = 0
NO_LOOP = -1
EARTH_LOOPS, ALL_LOOPS = 0b111, 0b111111  # These have a bit for each loop.
# Physical: one phase-to-phase loop of an untransposed line can read a three-phase fault too near by this
# share of its distance, so the error bound of such a fault allows for it.
ASYMMETRY_SHARE = 0.08
# Fitted on simulated untransposed lines: the relay allows for the voltage that the other phases' current
# induces in a loop, as a resistance of this share of the reactance up to the fault.
INDUCED_PU = 0.04
_BELOW_R_AXIS = math.tan(math.radians(-DIRECTIONAL_LINES_DEG[0]))
LEFT_OF_X_AXIS = math.tan(math.radians(DIRECTIONAL_LINES_DEG[1] - 90))


class Estimate(Record):
    """One loop's impedance, with its error bounds and direction.

    The fault's position is `l_henry` over the line's inductance. `r_ohm` is the line's resistance up to the
    fault plus the fault's own.
    """

    r_ohm: float  # It is NaN if there is no estimate.
    l_henry: float
    bound_pu: float  # The fault may be this much farther away.
    bound_ohm: float  # Its resistance may be this much higher.
    # The fault may be this much farther again, if remote infeed turns its voltage or a series capacitor
    # lowers it.
    tilt_pu: float
    misfit_pu: float  # The part of the error that the voltage visibly shows, such as a CVT's transient.
    direction: int  # UNKNOWN keeps the estimate out of every zone that has a direction.
    earth_share: complex  # An earth loop's 3·I0 over its own current. It is 1 where it is not measured.


Estimates = Annotated[Sequence[Estimate], 6]


@stage
def clear(estimate: Estimate) -> None:
    estimate.r_ohm = estimate.l_henry = math.nan
    estimate.bound_pu = estimate.bound_ohm = estimate.tilt_pu = estimate.misfit_pu = 0.0
    estimate.direction, estimate.earth_share = UNKNOWN, 1.0


@stage
def copy(source: Estimate, target: Estimate) -> None:
    target.r_ohm, target.l_henry, target.direction = source.r_ohm, source.l_henry, source.direction
    target.bound_pu, target.bound_ohm, target.tilt_pu = source.bound_pu, source.bound_ohm, source.tilt_pu
    target.misfit_pu, target.earth_share = source.misfit_pu, source.earth_share


@stage
def solve(y1: float, a1: float, b1: float, y2: float, a2: float, b2: float) -> tuple[float, float, float]:
    """R, L and the determinant of the two rows y = R·a + L·b."""
    determinant = a1 * b2 - a2 * b1
    inverse = 1 / determinant
    return (y1 * b2 - y2 * b1) * inverse, (a1 * y2 - a2 * y1) * inverse, determinant


@stage
def own_direction(r_ohm: float, x_ohm: float) -> int:
    """The direction of an impedance by the directional lines, or UNKNOWN if it lies in neither sector."""
    if x_ohm >= -_BELOW_R_AXIS * r_ohm and r_ohm >= -LEFT_OF_X_AXIS * x_ohm:
        return FORWARD
    if x_ohm <= -_BELOW_R_AXIS * r_ohm and r_ohm <= -LEFT_OF_X_AXIS * x_ohm:
        return REVERSE
    return UNKNOWN
