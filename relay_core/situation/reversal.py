"""The zones' current reversal guard, and the check of direction for a fault very close to the relay.

After a reverse fault, a forward direction must last for some time before it is believed. A distance that is
clearly above zero overrides that guard, unless the loop has had no voltage since. A loop without voltage must
in any case pass the proof in `close_fault`.
"""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import ALL_LOOPS, EARTH_LOOPS, FORWARD, NO_LOOP, REVERSE, UNKNOWN, Estimate
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Record
from relay_core.estimating.cycle.direction import (
    LOW_VOLTAGE_PU,
    feeds_the_bus,
    is_drawn,
    is_source_sound,
    remembered_voltage,
)
from relay_core.estimating.cycle.line import RETURNING_SHARE, is_shorted_at_both_ends, sound_current_a
from relay_core.estimating.cycle.path import Cycle
from relay_core.estimating.cycle.polarising import is_a_network
from relay_core.estimating.cycle.qualifying import shows_another_phase
from relay_core.estimating.cycle.selection import Selection
from relay_core.measuring.memory import COLLAPSED_PU, HEALTHY_PU, UNBALANCED_PU, Memory
from relay_core.measuring.phasors import TICKS, Phasors, loop_current, phase_current_a, size
from relay_core.measuring.rows import phases_of
from relay_core.restraints import Restraint
from relay_core.situation.close_fault import CloseFault, is_held_down, prove_forward, watch_close_fault
from relay_core.situation.first_fault import FirstFault, forget, has_lost_current, note_cycle

# Physical: after a reverse fault, a forward estimate without a clear distance is held back for this time.
# Whatever may have upset the direction, such as a saturating CT, has left the window by then.
_DOUBT_TICKS = 3 * TICKS // 2
# Fitted on simulated faults: a reverse direction must last for this time to start the current reversal guard,
# since a partly filled window can point the wrong way for less.
_REVERSE_TICKS = TICKS // 4
# Fitted on simulated reverse faults: a forward distance overrides the current reversal guard if it exceeds
# its error bound by this factor.
_CLEAR_GAIN = 2
# Physical: a distance must exceed this on top of its error bound to override the current reversal guard,
# since the instrument transformers' angle errors can make so much out of none.
_LEAST_DISTANCE_PU = 0.01

_CURRENT_REVERSAL, _REVERSE_CURRENT = Restraint.CURRENT_REVERSAL.value, Restraint.REVERSE_CURRENT.value


class Reversal(Record):
    reverse_ticks: int
    doubt_ticks: int  # It counts down.
    restraints: int  # The blocking signals of the selected loop.
    first_fault: FirstFault
    close_fault: CloseFault


@stage
def watch_reversal(
    reversal: Reversal,
    cycle: Cycle,
    phasors: Phasors,
    memory: Memory,
    swinging: bool,
    first: bool,
    ratings: Ratings,
) -> None:
    """Raise the blocking signals for a forward estimate that may in truth be a reverse fault.

    `first` says that the fault is the first since steady load, and that its step was a forward one.
    """
    loop, estimate = cycle.selection.loop, cycle.fit.estimates[cycle.selection.loop]
    _remember_reverse(reversal, cycle.selection, phasors, ratings)
    if not memory.held:
        forget(reversal.first_fault)
    elif cycle.selection.changed:
        note_cycle(reversal.first_fault, phasors, loop, estimate, ratings)
    reversal.restraints = 0
    # Steady load is given no bound, and cannot trip.
    if estimate.direction != FORWARD or not estimate.bound_pu < math.inf:
        return
    side = _side_by_distance(estimate, ratings)
    if side == FORWARD:
        # Over a current that is not the fault's, a reverse fault's resistive voltage can have any angle.
        evident = first or ratings.omega * estimate.l_henry > estimate.r_ohm
        # A guard that runs down is waited for. One that a low voltage holds might never end.
        waiting = 0 < reversal.doubt_ticks < _DOUBT_TICKS and is_held_down(reversal.close_fault, loop)
        proven = not waiting and prove_forward(reversal.close_fault, phasors, loop, evident, ratings)
        reversal.restraints = _CURRENT_REVERSAL * (not proven)
        return
    # The directional element may have been misled by a second fault, so the loop's own current must confirm
    # the direction. A preferred phase of an unearthed network has already taken its direction from that.
    preferred = ratings.unearthed and loop < 3
    reverse = side == REVERSE or (
        not preferred and _flows_in_reverse(reversal.first_fault, cycle, phasors, memory, swinging, ratings)
    )
    # A window that still holds the reverse fault passes through any current, so it proves nothing.
    believed = reversal.doubt_ticks == 0 and (
        reverse or prove_forward(reversal.close_fault, phasors, loop, first and not preferred, ratings)
    )
    reversal.restraints = _CURRENT_REVERSAL * (not believed) | _REVERSE_CURRENT * reverse


@stage
def restraints_of(reversal: Reversal, phasors: Phasors, loop: int, selected: bool, ratings: Ratings) -> int:
    """A loop's blocking signals. One that is not selected counts only by its clearly forward distance."""
    if selected:
        return reversal.restraints
    weak = is_held_down(reversal.close_fault, loop) and phase_current_a(phasors, loop) < ratings.current_a
    return _CURRENT_REVERSAL * weak


@stage
def _remember_reverse(reversal: Reversal, selection: Selection, phasors: Phasors, ratings: Ratings) -> None:
    faulted = not selection.balanced or selection.low_ticks > 0
    # With no voltage, a fault of unknown direction may be a reverse one.
    voltage_pu = size(phasors.v1) / ratings.voltage_v
    undecided = voltage_pu < COLLAPSED_PU and selection.direction == UNKNOWN
    reverse = undecided or (faulted and selection.direction == REVERSE)
    reversal.reverse_ticks = reversal.reverse_ticks + 1 if reverse else 0
    reverse = reversal.reverse_ticks >= _REVERSE_TICKS
    # In an unearthed network a lone earth fault takes a phase's voltage away, on whichever side it lies.
    lone = ratings.unearthed and selection.preferred == NO_LOOP
    not_forward = EARTH_LOOPS * lone | (_affected_loops(selection) if reverse else 0)
    watch_close_fault(reversal.close_fault, phasors, faulted or ratings.unearthed, not_forward, ratings)
    # The guard holds while the voltage stays low. Once that has returned, the reverse fault has been cleared.
    doubted = reverse or (voltage_pu < LOW_VOLTAGE_PU and reversal.doubt_ticks == _DOUBT_TICKS)
    reversal.doubt_ticks = _DOUBT_TICKS if doubted else max(reversal.doubt_ticks - 1, 0)


@stage
def _affected_loops(selection: Selection) -> int:
    """A bit for each loop that shares a phase with the selected fault."""
    loops, (first, second) = ALL_LOOPS * selection.balanced, phases_of(selection.loop)
    for loop in range(6):
        loops |= (first in phases_of(loop) or second in phases_of(loop)) << loop
    return loops


@stage
def _side_by_distance(estimate: Estimate, ratings: Ratings) -> int:
    """The side of the relay on which the distance clearly lies, or UNKNOWN if it is too near zero."""
    position_pu, resistance_pu = estimate.l_henry / ratings.l1_henry, estimate.r_ohm / size(ratings.line_ohm)
    unclear_pu = _CLEAR_GAIN * estimate.bound_pu + _LEAST_DISTANCE_PU
    # A negative resistance is that of a reverse fault, and infeed can turn some of it into reactance.
    if position_pu > unclear_pu + max(-resistance_pu, 0.0):
        return FORWARD
    return REVERSE if position_pu < -unclear_pu - max(resistance_pu, 0.0) else UNKNOWN


@stage
def _flows_in_reverse(
    first_fault: FirstFault, cycle: Cycle, phasors: Phasors, memory: Memory, swinging: bool, ratings: Ratings
) -> bool:
    """Whether the selected loop's own current contradicts the forward direction."""
    selection, loop = cycle.selection, cycle.selection.loop
    least_v = HEALTHY_PU * loop_voltage_v(loop, ratings)
    remembered = memory.held and size(remembered_voltage(memory, loop)) > least_v
    reverse = remembered and (
        has_lost_current(first_fault, phasors, loop, cycle.fit.estimates[loop], ratings)
        or not is_drawn(phasors, memory, loop)
    )
    # An open pole is an unbalance itself, so the sequence quantities show no fault's direction.
    if selection.pole_open:
        return reverse or not remembered or is_shorted_at_both_ends(phasors, loop)
    if selection.balanced and size(phasors.v1) <= LOW_VOLTAGE_PU * ratings.voltage_v:
        # A pair that is shorted both behind the relay and farther along carries less than the third phase.
        return reverse or size(loop_current(phasors, loop)) < RETURNING_SHARE * sound_current_a(phasors, loop)
    # A swing or a second fault can give a reverse current any angle.
    confounded = swinging or (not selection.balanced and shows_another_phase(cycle.fit, loop, ratings))
    if confounded and size(phasors.v2) > UNBALANCED_PU * ratings.voltage_v:
        reverse |= not (is_a_network(phasors.v2, phasors.i2, ratings) and is_source_sound(phasors, ratings))
    return reverse or feeds_the_bus(phasors, loop, ratings)
