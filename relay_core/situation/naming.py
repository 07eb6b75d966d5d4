"""Names the one situation that the evidence shows, and knows whether a fault is fresh."""

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, REVERSE
from relay_core.base.ratings import Ratings
from relay_core.base.records import Record
from relay_core.signals import Situation
from relay_core.situation.flow import Flow
from relay_core.situation.fuse import Fuse
from relay_core.situation.poles import Poles
from relay_core.situation.swing import Swing
from relay_core.situation.table import BEGINS, ENDS, Rules

# For this long after a step out of steady load, no machine has moved far enough to pass for a fault.
_FRESH_CYCLES = 3.5


class Freshness(Record):
    left_samples: int


@stage
def name_situation(measurable: bool, fuse: Fuse, poles: Poles, swing: Swing, flow: Flow) -> int:
    """The first that holds. Each makes the evidence for those after it worthless."""
    if not measurable:
        return Situation.DATA_DOUBTFUL.value
    if fuse.failed:
        return Situation.VT_FAILED.value
    if fuse.suspect:
        return Situation.DATA_DOUBTFUL.value
    if poles.dead_line:
        return Situation.DEAD.value
    if poles.closing_ticks:
        return Situation.ENERGISING.value
    if swing.swinging:
        return Situation.SWING.value
    if poles.open_pole:
        return Situation.POLE_OPEN.value
    if flow.direction == FORWARD:
        return Situation.FAULT_AHEAD.value
    if flow.direction == REVERSE:
        return Situation.FAULT_BEHIND.value
    if flow.disturbed or swing.drifting_ticks:
        return Situation.UNSETTLED.value
    return Situation.LOAD.value


@stage
def follow_freshness(freshness: Freshness, stepped: bool, rules: Rules, ratings: Ratings) -> None:
    """`rules` are those of the situation before this sample."""
    if stepped and rules.freshness == BEGINS:
        freshness.left_samples = int(_FRESH_CYCLES * ratings.samples_per_cycle)
    elif stepped or rules.freshness == ENDS:
        freshness.left_samples = 0
    elif freshness.left_samples:
        freshness.left_samples -= 1
