"""The zones' current reversal guard, and the check of direction for a fault very close to the relay.

After a reverse fault, a forward direction must last for some time before it is believed. A fault whose
distance is clearly above zero needs neither check.
"""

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
from relay_core.estimating.cycle.line import is_shorted_at_both_ends
from relay_core.estimating.cycle.path import Cycle
from relay_core.estimating.cycle.polarising import is_a_network
from relay_core.estimating.cycle.qualifying import shows_another_phase
from relay_core.measuring.memory import COLLAPSED_PU, HEALTHY_PU, UNBALANCED_PU, Memory
from relay_core.measuring.phasors import TICKS, Phasors, size
from relay_core.restraints import Restraint
from relay_core.situation.close_fault import CloseFault, prove_forward, watch_close_fault
from relay_core.situation.first_fault import FirstFault, has_lost_current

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
    # An open pole is an unbalance itself, so the sequence quantities show no fault's direction.
    pole_open: bool
    confounded: bool  # A swing or a second fault can give a reverse current any angle.
    balanced: bool
    reverse_ticks: int
    doubt_ticks: int  # It counts down.
    first: bool  # The caller sets it while the fault is the first since steady load.
    first_fault: FirstFault
    close_fault: CloseFault


@stage
def watch_reversal(
    reversal: Reversal, cycle: Cycle, phasors: Phasors, swinging: bool, ratings: Ratings
) -> None:
    selection = cycle.selection
    reversal.pole_open, reversal.balanced = selection.pole_open, selection.balanced
    reversal.confounded = swinging or (
        not selection.balanced and shows_another_phase(cycle.fit, selection.loop, ratings)
    )
    faulted = not selection.balanced or selection.low_ticks > 0
    # With no voltage, a fault of unknown direction may be a reverse one. The guard holds for as long as the
    # voltage stays low.
    voltage_pu = size(phasors.v1) / ratings.voltage_v
    undecided = voltage_pu < COLLAPSED_PU and selection.direction == UNKNOWN
    reverse = undecided or (faulted and selection.direction == REVERSE)
    reversal.reverse_ticks = reversal.reverse_ticks + 1 if reverse else 0
    reverse = reversal.reverse_ticks >= _REVERSE_TICKS
    # In an unearthed network a lone earth fault takes a phase's voltage away, on whichever side it lies.
    lone = ratings.unearthed and selection.preferred == NO_LOOP
    not_forward = ALL_LOOPS if reverse else EARTH_LOOPS * lone
    watch_close_fault(reversal.close_fault, phasors, faulted or ratings.unearthed, not_forward, ratings)
    doubted = reverse or (voltage_pu < LOW_VOLTAGE_PU and reversal.doubt_ticks > 0)
    reversal.doubt_ticks = _DOUBT_TICKS if doubted else max(reversal.doubt_ticks - 1, 0)


@stage
def reverse_restraints(
    reversal: Reversal, phasors: Phasors, memory: Memory, loop: int, estimate: Estimate, ratings: Ratings
) -> int:
    """The blocking signals for a forward estimate that may in truth be a reverse fault.

    There are none if the measured distance is clearly above zero. Otherwise the directional element may have
    been misled by a second fault, so the loop's own current must confirm the direction.
    """
    position_pu, resistance_pu = estimate.l_henry / ratings.l1_henry, estimate.r_ohm / size(ratings.line_ohm)
    unclear_pu = _CLEAR_GAIN * estimate.bound_pu + _LEAST_DISTANCE_PU
    # A negative resistance is that of a reverse fault, and infeed can turn some of it into reactance.
    if estimate.direction != FORWARD:
        return 0
    if position_pu > unclear_pu + max(-resistance_pu, 0.0):
        prove_forward(reversal.close_fault, phasors, loop, True, ratings)
        return 0
    reverse = position_pu < -unclear_pu - max(resistance_pu, 0.0)
    least_v = HEALTHY_PU * loop_voltage_v(loop, ratings)
    remembered = memory.held and size(remembered_voltage(memory, loop)) > least_v
    first = reversal.first
    if ratings.unearthed and loop < 3:  # A preferred phase already takes its direction from its own current.
        remembered = first = False
    elif reversal.pole_open:
        reverse |= not remembered or is_shorted_at_both_ends(phasors, loop)
    elif not reversal.balanced or size(phasors.v1) > LOW_VOLTAGE_PU * ratings.voltage_v:
        reverse |= feeds_the_bus(phasors, loop, ratings)
        if reversal.confounded and size(phasors.v2) > UNBALANCED_PU * ratings.voltage_v:
            reverse |= not (
                is_a_network(phasors.v2, phasors.i2, ratings) and is_source_sound(phasors, ratings)
            )
    if remembered:
        lost = has_lost_current(reversal.first_fault, phasors, loop, estimate, ratings)
        reverse |= lost or not is_drawn(phasors, memory, loop)
    doubted = reversal.doubt_ticks > 0 or not (
        reverse or prove_forward(reversal.close_fault, phasors, loop, first, ratings)
    )
    return _CURRENT_REVERSAL * doubted | _REVERSE_CURRENT * reverse
