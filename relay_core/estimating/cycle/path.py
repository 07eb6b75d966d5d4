"""The dependable path's work on each tick: fit the loops, select the faulted one, and qualify it."""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, NO_LOOP
from relay_core.base.ratings import Ratings
from relay_core.base.records import Record
from relay_core.estimating.cycle.fit import CycleFit, estimate_loops, qualify_evident, qualify_selected
from relay_core.estimating.cycle.reversal import Reversal, guard
from relay_core.estimating.cycle.selection import Selection, select
from relay_core.estimating.cycle.short import Crossing, follow_crossings
from relay_core.estimating.cycle.stillness import Stillness, watch_stillness
from relay_core.measuring.memory import Memory
from relay_core.measuring.phasors import Phasors


class Cycle(Record):
    fit: CycleFit
    selection: Selection
    stillness: Stillness
    reversal: Reversal
    crossing: Crossing


@stage
def estimate_cycle(
    cycle: Cycle, phasors: Phasors, memory: Memory, swinging: bool, calm: bool, ratings: Ratings
) -> None:
    """Only the selected loop, and any other that is evidently faulted, get a direction and bounds.

    `calm`: the flow was load outside every zone. If it is still balanced, nothing needs its bound.
    """
    fit, selection = cycle.fit, cycle.selection
    estimate_loops(fit, phasors, ratings)
    watch_stillness(cycle.stillness, fit, ratings)
    select(selection, phasors, memory, swinging, ratings)
    # An inverter's current has any angle against the fault's voltage, so with it nothing is evident.
    confounded = swinging or not (selection.balanced or selection.withheld)
    for loop in range(6 * confounded):
        open_question = loop != selection.loop or selection.direction != FORWARD
        if open_question and (loop >= 3 or selection.earth):
            qualify_evident(fit, phasors, loop, ratings)
    chosen = fit.estimates[selection.loop]
    if calm and selection.balanced:
        chosen.direction, chosen.bound_pu = selection.direction, math.inf
    elif chosen.direction != FORWARD:
        qualify_selected(fit, phasors, selection, ratings)
    guard(cycle.reversal, selection, phasors, chosen, ratings)
    # A few ticks cannot tell a CVT's transient, a capacitor's charge or induction from the fault's voltage.
    hidden = selection.withheld or fit.cvt_pu > 0 or ratings.protective_v > 0 or ratings.coupled
    believed = selection.changed and selection.direction == FORWARD and not hidden
    if believed or cycle.crossing.left_ticks:
        follow_crossings(cycle.crossing, phasors, selection.loop if believed else NO_LOOP, ratings)
