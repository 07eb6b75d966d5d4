"""Current reversal: after a fault behind the relay, "forward" must last before it is believed."""

from relay_core.compiling import stage
from relay_core.cycle.phasors import TICKS
from relay_core.estimate import FORWARD, REVERSE, UNKNOWN, Estimate
from relay_core.ratings import Ratings
from relay_core.records import Record

# Whatever upset the direction, a bad sample or a saturating CT, has left the window by then.
_DOUBT_TICKS = 3 * TICKS // 2


class Reversal(Record):
    reverse_ticks: int
    doubt_ticks: int  # left


@stage
def guard(reversal: Reversal, direction: int, faulted: bool, estimate: Estimate, ratings: Ratings) -> None:
    """An estimate that itself lies clearly ahead needs no waiting."""
    reversal.reverse_ticks = reversal.reverse_ticks + 1 if faulted and direction == REVERSE else 0
    doubted = reversal.reverse_ticks >= TICKS // 4
    reversal.doubt_ticks = _DOUBT_TICKS if doubted else max(reversal.doubt_ticks - 1, 0)
    ahead = estimate.l_henry / ratings.l1_henry > 2 * estimate.bound_pu + 0.01
    if reversal.doubt_ticks and estimate.direction == FORWARD and not ahead:
        estimate.direction = UNKNOWN
