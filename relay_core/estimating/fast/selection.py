"""The faulted loop, from the change of the currents."""

from relay_core.base.compiling import stage
from relay_core.base.estimate import NO_LOOP
from relay_core.base.ratings import Ratings
from relay_core.estimating.fast.window import Window
from relay_core.measuring.rows import phases_of

# A fault of one phase changes the other two alike. An untransposed line leaves a tenth between them.
_HEALTHY_PAIR = 0.2**2
# Zero sequence is a third of the fault's current, if the two ends share it as they share the rest.
_EARTH = 0.05**2


@stage
def select_loop(window: Window, ratings: Ratings) -> int:
    """The earth loop of a lone faulted phase, or else the pair that changed most, which cannot overreach."""
    most = least = 3
    for pair in range(4, 6):
        if window.sums[pair].change_dd > window.sums[most].change_dd:
            most = pair
        if window.sums[pair].change_dd < window.sums[least].change_dd:
            least = pair
    loop, lone = most, (least - 1) % 3
    alone = window.sums[least].change_dd < _HEALTHY_PAIR * window.sums[most].change_dd
    if alone and window.earth_squared > _EARTH * window.sums[lone].fault_squared:
        # Two phases to earth look the same while their voltages are equal, but the earth current opposes.
        if window.sums[lone].earth_p <= 0:
            return NO_LOOP
        loop = lone
    first, second = phases_of(loop)
    flowing = min(window.peak_a[first], window.peak_a[second]) > ratings.min_current_a
    changed = window.sums[loop].fault_squared > window.weight * (ratings.min_current_a / 2) ** 2
    return loop if flowing and changed else NO_LOOP
