"""How far the fit is misled if the voltage lacks the drop of the current's offset.

A test set adds a decaying offset to its currents and leaves its voltages pure sinusoids. The line's equation
is then wrong by a nearly constant voltage, which a short window absorbs as less distance and more resistance.
"""

from relay_core.base.compiling import stage
from relay_core.base.estimate import solve
from relay_core.estimating.fast.window import Sums

# A constant that takes this share of the squared residual is really there.
_EVIDENT_SHARE = 0.91
# One that does not show can still be. With the voltage θ past its peak, a mismatch R moves the distance by
# R·tanθ and the resistance by R·(1 + tan²θ): so by at most half as much.
_MOST_PER_RESISTANCE = 0.5


@stage
def offset_error_pu(sums: Sums, weight: float, position: float, gain_ohm: float, loop_ohm: float) -> float:
    """From the fit with a constant u as a third unknown. `weight` is Σu², and `loop_ohm` the line's X."""
    as_position, as_gain, _ = solve(sums.du, sums.dd, sums.dp, sums.pu, sums.dp, sums.pp)
    unabsorbed = weight - as_position * sums.du - as_gain * sums.pu
    shown = sums.yu - position * sums.du - gain_ohm * sums.pu
    residual = sums.yy - position * sums.yd - gain_ohm * sums.yp
    most_pu = _MOST_PER_RESISTANCE * abs(gain_ohm) / loop_ohm
    if not unabsorbed > 0:
        return most_pu
    farther_pu = -as_position * shown / unabsorbed
    if shown**2 > _EVIDENT_SHARE * residual * unabsorbed:
        return farther_pu if farther_pu > 0 else min(-farther_pu, most_pu)
    return min(max(farther_pu, 0.0), most_pu)
