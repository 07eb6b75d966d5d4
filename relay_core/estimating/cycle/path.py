"""The dependable path on each tick: fit the loops, select the faulted one, and give it an error bound."""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, NO_LOOP
from relay_core.base.ratings import Ratings
from relay_core.base.records import Record
from relay_core.estimating.cycle.consistency import Surest, hold_to_surest, keep_surest
from relay_core.estimating.cycle.current_zero import CurrentZero, follow_crossings
from relay_core.estimating.cycle.error import allow_for_passing_current
from relay_core.estimating.cycle.fit import CycleFit, estimate_loops
from relay_core.estimating.cycle.line import has_partner
from relay_core.estimating.cycle.polarising import polarise
from relay_core.estimating.cycle.qualifying import qualify_evident, qualify_selected
from relay_core.estimating.cycle.selection import Selection, select
from relay_core.measuring.memory import Memory
from relay_core.measuring.phasors import Phasors, size

# Physical: a fault with balanced currents is still treated as unbalanced if V2 or V0 exceeds this share of
# V1, which is more than a three-phase fault on an untransposed line leaves.
_LOPSIDED_SHARE = 0.15
# Physical: V2 or V0 must also exceed this to mark a fault with balanced currents as unbalanced, since the
# VTs' errors and a CVT's transient can make nearly as much.
_LOPSIDED_PU = 0.03


class Cycle(Record):
    fit: CycleFit
    selection: Selection
    current_zero: CurrentZero
    surest: Surest


@stage
def estimate_cycle(
    cycle: Cycle, phasors: Phasors, memory: Memory, swinging: bool, calm: bool, ratings: Ratings
) -> None:
    """Fit all loops, and give a direction and error bounds to those that may be faulted.

    These are the selected loop, and any loop whose voltage is so nearly all line drop that it is evidently
    faulted. `calm` says that the last tick showed load outside every zone. If that flow is still balanced,
    the work of finding a bound is saved.
    """
    fit, selection = cycle.fit, cycle.selection
    estimate_loops(fit, phasors, calm, ratings)
    select(selection, phasors, memory, swinging, ratings)
    # A second fault or an open pole can hide the unbalance from the currents, but not from the voltages. An
    # inverter's current can have any angle against the fault's voltage, so behind one no loop counts as
    # evidently faulted.
    unbalance_v = max(
        size(phasors.v2), size(phasors.v0) if selection.earth and not ratings.unearthed else 0.0
    )
    lopsided = unbalance_v > _LOPSIDED_SHARE * size(phasors.v1)
    unbalanced = not selection.balanced or (lopsided and unbalance_v > _LOPSIDED_PU * ratings.voltage_v)
    if swinging or (unbalanced and not selection.withheld):
        _qualify_others(fit, phasors, selection, swinging, ratings)
    chosen = fit.estimates[selection.loop]
    if calm and selection.balanced:
        chosen.direction, chosen.bound_pu, cycle.surest.loop = selection.direction, math.inf, NO_LOOP
    else:
        polarise(selection, phasors, memory, swinging, ratings)
        if chosen.direction != FORWARD:
            qualify_selected(fit, phasors, selection, ratings)
        if chosen.direction == FORWARD:
            keep_surest(cycle.surest, chosen, phasors, selection.loop, ratings)
            hold_to_surest(cycle.surest, chosen, phasors, ratings)
        for pair in range(3, 6):
            allow_for_passing_current(fit.estimates[pair], phasors, pair, ratings)
    # Two faults can tie all three phases together with no common star point, which only the voltages show.
    _fit_current_zeros(cycle, phasors, selection.balanced and not lopsided, ratings)


@stage
def _qualify_others(
    fit: CycleFit, phasors: Phasors, selection: Selection, swinging: bool, ratings: Ratings
) -> None:
    """Look for evident faults in the loops that phase selection has not found to be faulted."""
    for loop in range(5, -1, -1):  # The pairs come first, since they bound the earth loops.
        # A fault on a parallel line falsifies the mutual compensation, so two phases count only as a pair.
        paired = (
            ratings.coupled
            and loop < 3
            and has_partner(phasors, loop, selection.recent, ratings.min_current_a)
        )
        found = loop == selection.loop and selection.direction == FORWARD
        if not (found or paired) and (loop >= 3 or selection.earth):
            qualify_evident(fit, phasors, loop, selection, swinging, ratings)


@stage
def _fit_current_zeros(cycle: Cycle, phasors: Phasors, one_star: bool, ratings: Ratings) -> None:
    selection, crossing = cycle.selection, cycle.current_zero
    # The fit across a current zero is too short to tell the fault's voltage from a series capacitor's or from
    # one that is induced. It is not used where those can occur.
    hidden = selection.withheld or ratings.protective_v > 0 or ratings.coupled
    # Nor is it at a cross-country fault, where the other phase's saturating CT can add to the earth current.
    hidden |= ratings.unearthed and selection.loop < 3
    believed = selection.changed and selection.direction == FORWARD and not hidden
    if not (believed or crossing.left_ticks):
        return
    follow_crossings(crossing, cycle.fit, phasors, selection.loop if believed else NO_LOOP, one_star, ratings)
    if cycle.surest.loop == (selection.loop if one_star else crossing.loop):
        hold_to_surest(cycle.surest, crossing.estimate, phasors, ratings)
