"""Current reversal: after a fault behind the relay, "forward" must last before it is believed."""

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, REVERSE, UNKNOWN, Estimate
from relay_core.base.ratings import Ratings
from relay_core.base.records import Record
from relay_core.estimating.cycle.direction import LOW_VOLTAGE_PU, feeds_the_bus
from relay_core.estimating.cycle.selection import Selection
from relay_core.measuring.memory import COLLAPSED_PU
from relay_core.measuring.phasors import TICKS, Phasors, size

# Whatever upset the direction, a bad sample or a saturating CT, has left the window by then.
_DOUBT_TICKS = 3 * TICKS // 2
# Longer than a window that is only part full can point the wrong way.
_BEHIND_TICKS = TICKS // 4
# A distance is clear if it exceeds twice its bound, and what the instruments' angle errors make of zero.
_CLEAR_BOUNDS = 2
_LEAST_DISTANCE_PU = 0.01


class Reversal(Record):
    reverse_ticks: int
    doubt_ticks: int  # left


@stage
def guard(
    reversal: Reversal, selection: Selection, phasors: Phasors, estimate: Estimate, ratings: Ratings
) -> None:
    """An estimate that itself lies clearly ahead needs no waiting."""
    faulted = not selection.balanced or selection.low_ticks > 0
    # With no voltage, a fault of unknown direction may be behind. Little voltage dispels no doubt.
    voltage_pu = size(phasors.v1) / ratings.voltage_v
    blind = voltage_pu < COLLAPSED_PU and selection.direction == UNKNOWN
    behind = blind or (faulted and selection.direction == REVERSE)
    reversal.reverse_ticks = reversal.reverse_ticks + 1 if behind else 0
    doubted = reversal.reverse_ticks >= _BEHIND_TICKS or (
        voltage_pu < LOW_VOLTAGE_PU and reversal.doubt_ticks > 0
    )
    reversal.doubt_ticks = _DOUBT_TICKS if doubted else max(reversal.doubt_ticks - 1, 0)
    # A negative resistance is that of a fault behind, and infeed can turn some of it into reactance.
    backwards_pu = max(-estimate.r_ohm, 0.0) / size(ratings.line_ohm)
    unclear_pu = _CLEAR_BOUNDS * estimate.bound_pu + backwards_pu + _LEAST_DISTANCE_PU
    ahead = estimate.l_henry / ratings.l1_henry > unclear_pu
    if estimate.direction != FORWARD or ahead:
        return
    if reversal.doubt_ticks or (
        voltage_pu > LOW_VOLTAGE_PU and feeds_the_bus(phasors, selection.loop, ratings)
    ):
        estimate.direction = UNKNOWN
