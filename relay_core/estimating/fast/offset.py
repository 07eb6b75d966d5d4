"""Widens the error bound for a voltage that lacks the drop of the current's decaying offset.

A test set adds a decaying offset to its currents, but leaves its voltages pure sinusoids. The line's equation
is then wrong by a voltage that decays with the offset, and a short window takes that for a shorter distance.
"""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import solve
from relay_core.base.ratings import Ratings
from relay_core.estimating.fast.products import Products, least_squares
from relay_core.estimating.fast.window import FASTEST_DECAY_RATIO, OFFSETS, Offset, Sums, Window

# Fitted on simulated test sets: the fast path takes the voltage as lacking the drop of the current's offset,
# and widens its error bound to match, if an offset explains this share of the squared residual.
_EVIDENT_SHARE = 0.91
# Fitted on simulated test sets: where the residual does not show whether the voltage lacks an offset's drop,
# the allowance for that is limited by this multiple of the measured fault resistance. Such an error would
# show as resistance too.
_MOST_PER_RESISTANCE_GAIN = 1.0
# Fitted on simulated test sets: the limit of the allowance for a missing offset is raised by this share of
# the distance, to cover the line's own resistance.
_MOST_PER_POSITION_SHARE = 0.15
# Fitted on simulated test sets: the allowance for an offset that is missing from the voltage is this multiple
# of what the residual could hide, since a merging unit's slow filter leaves less of it to be seen.
_SMEAR_GAIN = 1.5


@stage
def with_offset_pu(bound_pu: float, window: Window, loop: int, ratings: Ratings) -> float:
    """The bound, widened for whichever of the trial offsets needs most."""
    sums = window.sums[loop]
    position, gain_ohm, _, _ = least_squares(sums.products)
    loop_ohm = ratings.line_ohm.imag * (1 + (loop < 3) * ratings.earth_l_pu / 3)
    mimicked_share = _mimicked_share(sums, math.tau * window.rows / ratings.samples_per_cycle)
    most_pu = _MOST_PER_RESISTANCE_GAIN * abs(gain_ohm) / loop_ohm
    most_pu += max(_MOST_PER_POSITION_SHARE, mimicked_share) * max(position, 0.0)
    widest_pu = bound_pu
    for trial in range(OFFSETS):
        widest_pu = max(widest_pu, _widened_pu(bound_pu, sums.products, window.offsets[trial], loop, most_pu))
    return widest_pu


@stage
def _widened_pu(bound_pu: float, products: Products, offset: Offset, loop: int, most_pu: float) -> float:
    """The bound, widened by what a fit with this offset as a third unknown would change.

    An offset that the residual clearly shows is added in full. One that it could only hide is independent of
    the other errors, so it is added as a root sum of squares.
    """
    position, gain_ohm, _, residual = least_squares(products)
    du, pu = offset.du[loop], offset.pu[loop]
    as_position, as_gain, _ = solve(du, products.dd, products.dp, pu, products.dp, products.pp)
    unabsorbed = offset.uu - as_position * du - as_gain * pu
    shown = offset.yu[loop] - position * du - gain_ohm * pu
    if not unabsorbed > 0:
        return bound_pu + most_pu
    hidden_pu = min(_SMEAR_GAIN * abs(as_position) * residual / math.sqrt(unabsorbed), most_pu)
    evident = shown**2 > _EVIDENT_SHARE * residual**2 * unabsorbed
    shown_pu = -as_position * shown / unabsorbed * evident
    return float(max(math.sqrt(bound_pu**2 + hidden_pu**2), bound_pu + shown_pu))


@stage
def _mimicked_share(sums: Sums, window_rad: float) -> float:
    """The share by which an offset can increase the line's drop without showing as any fault resistance.

    An offset hides in this way if it decays just as fast as the voltage falls after its peak. At the angle φ
    past the peak, the voltage falls by tan φ of itself per radian, so it falls fastest at the window's end.
    An offset that keeps the current continuous, and falls by k per radian, adds k·tan φ at the start.
    """
    start_ratio = min(max(sums.falling, 0.0), FASTEST_DECAY_RATIO)
    return start_ratio * math.tan(min(math.atan(start_ratio) + window_rad, math.atan(FASTEST_DECAY_RATIO)))
