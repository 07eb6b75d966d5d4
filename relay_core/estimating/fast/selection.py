"""The faulted loop, from what the fault draws: the changes of the line's drop and of the voltage.

The first tells behind a strong source, and the second behind a weak one or an inverter.
"""

from relay_core.base.compiling import stage
from relay_core.base.estimate import NO_LOOP
from relay_core.base.ratings import Ratings
from relay_core.estimating.fast.window import Sums, Window
from relay_core.measuring.rows import phases_of

# A fault of one phase changes the other two alike. An untransposed line leaves a tenth between them.
HEALTHY_PAIR = 0.2**2
# Zero sequence is a third of the fault's current, if the two ends share it as they share the rest.
_EARTH = 0.05**2


@stage
def select_loop(window: Window, healthy_share: float, ratings: Ratings) -> int:
    """The earth loop of a lone faulted phase, or else the pair that changed most, which cannot overreach."""
    most = least = 3
    for pair in range(4, 6):
        if _drawn(window.sums[pair]) > _drawn(window.sums[most]):
            most = pair
        if _drawn(window.sums[pair]) < _drawn(window.sums[least]):
            least = pair
    loop, lone = most, (least - 1) % 3
    alone = _drawn(window.sums[least]) < healthy_share * _drawn(window.sums[most])
    if alone and window.earth_squared > _EARTH * window.sums[lone].fault_squared:
        # Two phases to earth look the same while their voltages are equal, but the zero sequence opposes.
        if window.sums[lone].with_earth <= 0:
            return NO_LOOP
        loop = lone
    first, second = phases_of(loop)
    flowing = min(window.peak_a[first], window.peak_a[second]) > ratings.min_current_a
    squared_a = window.sums[loop].fault_squared + (loop < 3) * window.earth_squared
    return loop if flowing and squared_a > window.weight * (ratings.min_current_a / 2) ** 2 else NO_LOOP


@stage
def _drawn(sums: Sums) -> float:
    return sums.change_dd + sums.change_yy
