"""Tells a fault from a power swing by how fast each loop's impedance moves (part of 68, RPSB).

A loop's resistive voltage is the part of its voltage that the line's drop does not explain. In a swing it is
the swing-centre voltage, which keeps changing. At a fault it is the voltage across the fault, which is steady
unless an arc lengthens. A loop is said to rest while that voltage and its distance are steady, and it may
trip only after it has rested for long enough.

An unbalanced fault also leaves one of the line's Clarke modes unaffected. That sound mode shows whether the
machines are swinging, whatever the arc does.
"""

import math
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Floats, Ints, Record
from relay_core.estimating.cycle.fit import CycleFit
from relay_core.estimating.cycle.path import Cycle
from relay_core.estimating.cycle.qualifying import shows_another_phase
from relay_core.measuring.phasors import TICKS, WINDOW_TICKS, Phasors, current, size, voltage
from relay_core.signals import Situation

# Fitted on simulated faults: the swing-centre voltage, or a loop's resistive voltage, has moved once it has
# changed by this much. A smaller change is only its phasor's ripple.
MOVE_PU = 0.01
# Physical: a drifting swing-centre voltage counts as a swing below this, where the sources are 75° apart and
# so beyond any steady load.
WIDE_PU = 0.8
# Fitted on simulated swings: with a weak source the whole line drops little voltage, so a loop already counts
# as moving when its resistive voltage changes by this share of that drop.
_MOVE_SHARE = 0.04
# Physical: a loop never counts as moving for a smaller change of voltage than this, which noise alone can
# cause.
_LEAST_MOVE_PU = 0.002
# Fitted on simulated swings: a loop counts as moving if its distance shifts by this much. Changing infeed
# moves a fault beyond the remote bus by more, and ripple by less.
_SHIFT_PU = 0.1
# Physical: a loop's resistive voltage passes for an arc's below this, since an arc takes about 1.5 kV for
# each metre. A loop with more must rest for longer, and cannot trip during a swing.
_ARC_PU = 0.1
# Physical: an arc's voltage may vary by this share without the loop counting as moving, since an arc
# lengthens and shorts itself out by that much within a few cycles.
_WANDER_SHARE = 0.25
# Fitted on simulated swings: at an unbalanced fault whose sound phases cannot rule out a swing, a loop's
# impedance must rest for this time before it may trip.
_UNBALANCED_CYCLES = 0.25
# Fitted on simulated swings: at a balanced fault, or while the machines move, a loop's impedance must rest
# for this time before it may trip.
_BALANCED_CYCLES = 1.0
# Fitted on simulated swings: a loop that holds more resistive voltage than an arc does must rest this much
# longer before it may trip.
_RESISTIVE_CYCLES = 0.5
# Fitted on simulated swings: while the system is known to swing, a loop's impedance must rest for at least
# this time before it may trip.
_SWING_CYCLES = 2.0
# Fitted on simulated swings: during a swing, a loop must also rest for as long as its voltage would have
# taken to move this far at its earlier rate. A swing stands nearly still where it turns round, but for less
# time than that.
_LINGERING_PU = 0.18
# Fitted on simulated swings: no loop has to rest for longer than this before it may trip, since even the
# slowest swing moves within this time.
_LONGEST_CYCLES = 12.0
# Physical: when the sound phases are checked for a swing, this share of any change in the faulted loop is
# disregarded, since an untransposed line couples that much into them.
_COUPLING_SHARE = 0.1
# Physical: the sound phases are compared over this time to see whether the machines move. Off the tracked
# frequency a phasor ripples with this period, so the ripple cancels.
_COMPARED_TICKS = TICKS // 2


class Motion(Record):
    enabled: bool  # Without swing blocking, no loop has to rest.
    resistive_pu: Annotated[Floats, 6]  # The value at which each loop came to rest.
    position_pu: Annotated[Floats, 6]  # Its position at that time.
    pace_pu: Annotated[Floats, 6]  # About how far it moved in the cycle before that.
    rest_ticks: Annotated[Ints, 6]
    situation: int
    balanced: bool
    after_step: bool  # Steady load ended so recently that no machine has moved far.
    since_step_ticks: int
    closing: bool  # A pole has only just closed, so most of the window is from before that.


@stage
def watch_motion(motion: Motion, fit: CycleFit, ratings: Ratings) -> None:
    # An arc's voltage is allowed to vary, but not during a swing: a swing that turns round near its centre
    # looks just the same.
    wanders = _waits_long(motion) and motion.situation != Situation.SWING.value
    for loop in range(6):
        per_volt, rested_pu = 1 / loop_voltage_v(loop, ratings), motion.resistive_pu[loop]
        resistive_pu, drop_pu = fit.resistive_v[loop] * per_volt, fit.drop_v[loop] * per_volt
        position_pu = fit.estimates[loop].l_henry / ratings.l1_henry
        move_pu, allowed_pu = abs(resistive_pu - rested_pu), _least_move_pu(drop_pu)
        if 0 < rested_pu < _ARC_PU and wanders:
            allowed_pu = max(allowed_pu, _WANDER_SHARE * rested_pu)
        shifted = not abs(position_pu - motion.position_pu[loop]) < _SHIFT_PU
        motion.rest_ticks[loop] += 1
        if shifted or move_pu > allowed_pu:
            fading = TICKS / (TICKS + motion.rest_ticks[loop])
            motion.pace_pu[loop] = motion.pace_pu[loop] * fading + max(move_pu, allowed_pu)
            motion.resistive_pu[loop], motion.position_pu[loop] = resistive_pu, position_pu
            motion.rest_ticks[loop] = 0


@stage
def _least_move_pu(drop_pu: float) -> float:
    return min(max(_MOVE_SHARE * drop_pu, _LEAST_MOVE_PU), MOVE_PU)


@stage
def is_moving(motion: Motion, phasors: Phasors, cycle: Cycle, loop: int, ratings: Ratings) -> bool:
    """Whether this loop has not yet rested for long enough to rule out a power swing."""
    estimate, selected = cycle.fit.estimates[loop], loop == cycle.selection.loop
    resistive, rested_cycles = abs(motion.resistive_pu[loop]) >= _ARC_PU, motion.rest_ticks[loop] / TICKS
    # Just after a step out of steady load there can be no swing yet, so the loop need not rest. The exception
    # is a resistive fault once the window has settled. It may lie beyond the line, and drift into the zone as
    # a starting swing turns the remote infeed.
    turnable = not motion.balanced and (resistive or estimate.tilt_pu > _SHIFT_PU)
    settling = motion.since_step_ticks < WINDOW_TICKS + _COMPARED_TICKS
    if not motion.enabled or (motion.after_step and (settling or not turnable)):
        return False
    if motion.situation == Situation.SWING.value:
        lingering_cycles = min(_LINGERING_PU / motion.pace_pu[loop], _LONGEST_CYCLES)
        # Unbalance proves that there is a fault, so the selected loop is spared the longer wait, unless
        # another phase is faulted too and the selection may be wrong.
        lingering_cycles *= motion.balanced or not selected or shows_another_phase(cycle.fit, loop, ratings)
        return bool(resistive or rested_cycles < max(_SWING_CYCLES, lingering_cycles))
    # Near its crest the swing-centre voltage hardly moves, so a small swing may not have been recognised.
    if motion.balanced and abs(motion.resistive_pu[loop]) > WIDE_PU:
        return bool(rested_cycles < _LONGEST_CYCLES)
    rested_cycles -= _RESISTIVE_CYCLES * resistive
    if _waits_long(motion):
        return bool(rested_cycles < _BALANCED_CYCLES)
    compared = phasors.count >= TICKS + _COMPARED_TICKS
    if compared and _machines_move(phasors, loop, ratings):
        return bool(rested_cycles < _BALANCED_CYCLES)
    alone = selected and not cycle.selection.uncertain
    return bool(rested_cycles < _UNBALANCED_CYCLES and not (compared and alone))


@stage
def _waits_long(motion: Motion) -> bool:
    """Whether the sound phases cannot rule out a swing, so that the loop must rest for a whole cycle."""
    abnormal = (Situation.SWING.value, Situation.ENERGISING.value, Situation.POLE_OPEN.value)
    return motion.balanced or motion.closing or motion.situation in abnormal


@stage
def _machines_move(phasors: Phasors, loop: int, ratings: Ratings) -> bool:
    """Whether the mode that a fault in this loop leaves sound has changed in the last half cycle."""
    voltage_v, drop_v, faulted_v = _sound_mode(phasors, loop, 0, ratings)
    earlier_v, earlier_drop_v, earlier_faulted_v = _sound_mode(phasors, loop, _COMPARED_TICKS, ratings)
    moved_v = abs(voltage_v - earlier_v) + size(drop_v - earlier_drop_v)
    # The sound mode holds no arc voltage or CVT transient, so its threshold can be half the loop's.
    least_v = _least_move_pu(size(faulted_v) / ratings.voltage_v) * ratings.voltage_v / 2
    return not moved_v < least_v + _COUPLING_SHARE * size(faulted_v - earlier_faulted_v)


@stage
def _sound_mode(phasors: Phasors, loop: int, ago: int, ratings: Ratings) -> tuple[float, complex, complex]:
    """The sound mode's voltage, and the line's drop in that mode and in the faulted one.

    The modes are Clarke's, taken from the phase that differs from the other two. A fault of that phase leaves
    the beta mode sound, and a fault between the other two leaves the alpha mode sound. The drops' angles
    are taken against the sound voltage, so that the frequency does not matter.
    """
    lone = loop if loop < 3 else (loop - 1) % 3
    second, third = (lone + 1) % 3, (lone + 2) % 3
    alpha_v, beta_v = _clarke(
        voltage(phasors, lone, ago), voltage(phasors, second, ago), voltage(phasors, third, ago)
    )
    alpha_a, beta_a = _clarke(
        current(phasors, lone, ago), current(phasors, second, ago), current(phasors, third, ago)
    )
    sound_v, sound_a, faulted_a = (beta_v, beta_a, alpha_a) if loop < 3 else (alpha_v, alpha_a, beta_a)
    turned_ohm = ratings.line_ohm * sound_v.conjugate() * (1 / size(sound_v))
    return size(sound_v), sound_a * turned_ohm, faulted_a * turned_ohm


@stage
def _clarke(lone: complex, second: complex, third: complex) -> tuple[complex, complex]:
    return (2 * lone - second - third) * (1 / 3), (second - third) * (1 / math.sqrt(3))
