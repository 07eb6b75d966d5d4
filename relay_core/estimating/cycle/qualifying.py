"""Gives a direction and error bounds to the cycle fit's loops that may be faulted.

One is the loop that phase selection has chosen. Any other is called evident if its voltage is so nearly all
line drop that it must be faulted, whatever phase selection says.
"""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import ASYMMETRY_SHARE, FORWARD, INDUCED_PU, NO_LOOP, UNKNOWN
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.estimating.cycle.direction import LEAST_VOLTAGE_PU, LOW_VOLTAGE_PU
from relay_core.estimating.cycle.error import error_v, mismatch_v
from relay_core.estimating.cycle.fit import CycleFit
from relay_core.estimating.cycle.line import (
    charging_pu,
    closes_as_named,
    distortion_v,
    is_earthed_in_swing,
    line_drop,
    returns_through_pair,
    sound_current_a,
    unseen_drop_v,
    without_charging,
)
from relay_core.estimating.cycle.selection import Selection
from relay_core.measuring.phasors import (
    Phasors,
    cross,
    current,
    dot,
    loop_current,
    loop_voltage,
    phase_current_a,
    size,
    voltage,
)
from relay_core.measuring.rows import phases_of

# Fitted on simulated faults: the cycle fit gives no distance if the sine of the angle between the line's drop
# and the polarising current is below this. Distance and fault resistance cannot then be told apart.
_LEAST_ACROSS_RATIO = 0.2
# Fitted on simulated faults: a loop that phase selection has not chosen counts this multiple of its resistive
# voltage as error, since infeed can turn that voltage and so hide distance in it.
EVIDENT_RESISTIVE_GAIN = 1.5
# Physical: this share of the correction for the line's set capacitance is added to the error bound, since
# line data may be wrong by that much.
_CHARGING_DOUBT_SHARE = 0.1
# Fitted on simulated faults: a loop that phase selection has not chosen counts as faulted only if its error
# bound is below this share of its distance, so that its voltage is mostly the line's own drop.
_MOST_EVIDENT_BOUND_SHARE = 0.5
# Fitted on simulated faults: an evidently faulted loop that reads farther casts doubt on the selected loop if
# its drop along the line is at least this share of the selected loop's.
_RIVAL_SHARE = 0.7
# Fitted on simulated faults: below this voltage, an arc on the bus can pass for the line's drop. A loop with
# less counts as evidently faulted only if the direction is already known to be forward.
_ARC_AT_THE_BUS_PU = 0.02
# Physical: an earth loop with less than this multiple of the minimum current may touch another phase unseen,
# since that phase can take half of its current and still be too weak to be measured.
_CHECKABLE_RATIO = 2.0
# Physical: in a swing, a loop shows no fault by itself if another loop of one of its phases has less than
# this share of its voltage. The loops of one fault differ by less, so that other loop holds a nearer fault.
_NEARER_SHARE = 0.5
# Physical: two earth faults at different places give the loop between their phases a resistive voltage.
# Unless their currents are nearly opposite, it is at least this share of the drop between that loop's reading
# and an earth loop's.
_APART_SHARE = 0.25
# Fitted on simulated faults: an evident loop proves a second fault only within this distance, since a sound
# phase's load can pass for a farther one.
_SECOND_FAULT_PU = 2.0
# Physical: the loops of one fault read distances that differ by up to this share, so no more of a difference
# between an earth loop and its pair is put down to their errors.
_LOOPS_DIFFER_SHARE = 0.12


@stage
def qualify_selected(fit: CycleFit, phasors: Phasors, selection: Selection, ratings: Ratings) -> None:
    """Give the selected loop its direction and error bounds, and compensate its reactance for load.

    The distance is measured at right angles to the polarising current, which is in phase with the fault's.
    The voltage across the fault resistance then adds nothing to it.
    """
    loop, polarising = selection.loop, selection.polarising
    estimate = fit.estimates[loop]
    wrong_v = error_v(fit, phasors, loop, ratings)
    own, drop = loop_current(phasors, loop), line_drop(phasors, loop, ratings)
    across_v = cross(polarising, drop) / size(polarising)
    if math.isnan(wrong_v) or not abs(across_v) > _LEAST_ACROSS_RATIO * size(drop):
        return
    if selection.second_fault and not closes_as_named(phasors, loop):
        return
    position = estimate.l_henry / ratings.l1_henry
    fault_ohm = estimate.r_ohm - position * ratings.r1_ohm
    per_ohm = cross(polarising, own) / cross(polarising, drop)
    shift = fault_ohm * per_ohm
    # Behind an inverter the sound phase carries as much current as the loop, and induces a voltage in it.
    if selection.withheld:
        induced_ohm = INDUCED_PU * position * ratings.line_ohm.imag
        shift = max(shift - induced_ohm * abs(per_ohm), 0.0)
    added, compensation_pu = 0j, max(-shift, 0.0)
    if ratings.charging_known:
        corrected, added = without_charging(phasors, loop, position + shift, polarising, ratings)
        # Shunt reactors can cancel the charging current, so its correction cannot bring a fault into a zone.
        nearer_pu = max(_CHARGING_DOUBT_SHARE * size(added) / abs(across_v), position + shift - corrected)
        shift = corrected - position
    else:
        nearer_pu = charging_pu(phasors, loop, position + shift, polarising, ratings)
    fault_v = fault_ohm * own - shift * drop - added
    estimate.l_henry = (position + shift) * ratings.l1_henry
    fault_ohm = math.copysign(size(fault_v) / size(own), dot(fault_v, polarising))
    estimate.r_ohm = (position + shift) * ratings.r1_ohm + fault_ohm
    # If the angle of the voltage across the fault is unknown, all of that voltage may hide distance.
    unexplained_v = size(fault_v) * (
        selection.uncertain or _has_rival(fit, phasors, loop, fault_ohm < 0, ratings)
    )
    estimate.bound_pu = (wrong_v + unexplained_v) / abs(across_v) + nearer_pu
    unequal_v = mismatch_v(phasors, loop, polarising)
    if selection.withheld or ratings.sectioned:
        # Here the compensation is rough, so the reading by the loop's own current must be sure too.
        unequal_v = max(unequal_v, mismatch_v(phasors, loop, own))
    estimate.bound_pu += unequal_v / abs(across_v)
    # A tap, an inverter, a swing or a second fault can each falsify the compensation for load. It may
    # therefore take a fault out of a zone, but cannot bring one in.
    estimate.bound_pu = max(estimate.bound_pu, compensation_pu)
    estimate.bound_ohm = wrong_v / size(own)
    estimate.tilt_pu = (selection.tilt * size(fault_v) + unseen_drop_v(phasors, loop, ratings)) / abs(
        across_v
    )
    estimate.direction = selection.direction
    estimate.bound_pu += _untransposed_pu(fit, phasors, selection, position, abs(across_v), ratings)
    for phase in phases_of(loop):
        # With two separate earth faults, the phase-to-phase loop reads between them. It is therefore taken to
        # be no nearer than either earth loop clearly shows.
        alone = fit.estimates[phase]
        if loop >= 3 and alone.direction == FORWARD:
            farther_pu = (alone.l_henry - estimate.l_henry) / ratings.l1_henry - alone.bound_pu
            estimate.bound_pu = max(estimate.bound_pu, farther_pu)


@stage
def _untransposed_pu(
    fit: CycleFit,
    phasors: Phasors,
    selection: Selection,
    reading_pu: float,
    across_v: float,
    ratings: Ratings,
) -> float:
    """How much too near an untransposed line can make the selected loop read, beyond what a reach allows for.

    The reach allows for what the sound phases induce at load. It does not allow for a swing's current, or for
    how a small angle between the drop and the polarising current magnifies that voltage.
    """
    loop, estimate = selection.loop, fit.estimates[selection.loop]
    line_v, own_a = size(line_drop(phasors, loop, ratings)), phase_current_a(phasors, loop)
    sound_a = 0.0 if selection.balanced else sound_current_a(phasors, loop)
    excess_a = sound_a if selection.uncertain else max(sound_a - ratings.current_a, 0.0)
    farthest_pu = abs(estimate.l_henry / ratings.l1_henry) + min(estimate.bound_pu, 1.0)
    mutual_ohm = 2 * INDUCED_PU * farthest_pu * ratings.line_ohm.imag
    error_pu = mutual_ohm * (max(sound_a, own_a) * (1 / across_v - 1 / line_v) + excess_a / line_v)
    if selection.balanced:
        # The three pairs read one fault differently, and their mean is the true reading.
        mean_pu = (reading_pu + (fit.estimates[4].l_henry + fit.estimates[5].l_henry) / ratings.l1_henry) / 3
        if mean_pu > reading_pu > 0:
            error_pu += min(mean_pu - reading_pu, ASYMMETRY_SHARE * reading_pu)
    return error_pu


@stage
def _has_rival(fit: CycleFit, phasors: Phasors, loop: int, giving: bool, ratings: Ratings) -> bool:
    """Whether another loop clearly shows a farther fault, of which this loop sees only a side effect.

    The other loop must carry about as much current as this one. That is not required if this loop has a
    negative fault resistance (`giving`), since no real fault delivers power.
    """
    own_pu = (
        (not giving) * _RIVAL_SHARE * size(line_drop(phasors, loop, ratings)) / loop_voltage_v(loop, ratings)
    )
    for other in range(6):
        rival = fit.estimates[other]
        farther = rival.l_henry - rival.bound_pu * ratings.l1_henry > fit.estimates[loop].l_henry
        evident = other != loop and rival.direction == FORWARD and farther
        if evident and size(line_drop(phasors, other, ratings)) > own_pu * loop_voltage_v(other, ratings):
            return True
    return False


@stage
def qualify_evident(
    fit: CycleFit, phasors: Phasors, loop: int, selection: Selection, swinging: bool, ratings: Ratings
) -> None:
    """Mark a loop as a forward fault if its voltage is nearly all line drop, whatever the other phases show.

    This finds a fault on the line during another fault elsewhere, when the sequence quantities mislead.
    """
    estimate, selected = fit.estimates[loop], selection.loop if selection.direction == FORWARD else NO_LOOP
    voltage_pu = size(loop_voltage(phasors, loop, 0)) / loop_voltage_v(loop, ratings)
    least_pu = _ARC_AT_THE_BUS_PU if swinging or selected == NO_LOOP else LEAST_VOLTAGE_PU
    if not (voltage_pu > least_pu and estimate.l_henry > 0):
        return
    if swinging and _least_adjoining_pu(phasors, loop, ratings) < _NEARER_SHARE * voltage_pu:
        return
    own, drop = loop_current(phasors, loop), line_drop(phasors, loop, ratings)
    if loop < 3 and _may_touch_unseen(phasors, loop, ratings):
        return
    wrong_v = error_v(fit, phasors, loop, ratings)
    position = estimate.l_henry / ratings.l1_henry
    # Nothing confirms this loop, so the misfit counts twice, and the resistive part may be all error.
    wrong_v += fit.misfit_v[loop] + EVIDENT_RESISTIVE_GAIN * abs(fit.resistive_v[loop])
    # A CT of another phase may be saturated, and a swing's current induces more than the reach allows for.
    wrong_v += position * distortion_v(phasors, loop, True, ratings)[0]
    wrong_v += swinging * 2 * INDUCED_PU * position * ratings.line_ohm.imag * sound_current_a(phasors, loop)
    bound_pu = (wrong_v + mismatch_v(phasors, loop, own)) * size(own) / abs(cross(own, drop))
    bound_pu += charging_pu(phasors, loop, position, own, ratings)
    # A reverse fault through a series capacitor shows the capacitor's reactance as a forward distance.
    behind_pu = ratings.behind_ohm / ratings.line_ohm.imag
    if bound_pu < _MOST_EVIDENT_BOUND_SHARE * (position - behind_pu):
        estimate.tilt_pu = unseen_drop_v(phasors, loop, ratings) / size(drop)
        estimate.bound_pu, estimate.bound_ohm = bound_pu, wrong_v / size(own)
        estimate.direction = FORWARD
        if loop < 3:
            if selection.uncertain or selected == NO_LOOP or loop not in phases_of(selected):
                # Another fault's earth current is in this loop too, and may leave the line at a tap.
                estimate.bound_pu = math.hypot(bound_pu, _LOOPS_DIFFER_SHARE * position)
            earthed = is_earthed_in_swing(phasors, loop) if swinging else closes_as_named(phasors, loop)
            for pair in range(3, 6):
                earthed &= not (
                    _is_faulted(fit, pair, selected) and returns_through_pair(phasors, loop, pair)
                )
            _compare_with_pairs(fit, loop, selected, earthed, ratings)


@stage
def _may_touch_unseen(phasors: Phasors, phase: int, ratings: Ratings) -> bool:
    """Whether another phase has lost its voltage too, but carries too little to measure their pair."""
    unseen = False
    for other in ((phase + 1) % 3, (phase + 2) % 3):
        sunk = size(voltage(phasors, other, 0)) < LOW_VOLTAGE_PU * ratings.voltage_v
        unseen |= sunk and size(current(phasors, other, 0)) < ratings.min_current_a
    return unseen and size(current(phasors, phase, 0)) < _CHECKABLE_RATIO * ratings.min_current_a


@stage
def _least_adjoining_pu(phasors: Phasors, loop: int, ratings: Ratings) -> float:
    """The lowest voltage among the loops that share a phase with this one.

    A fault in such a loop sets this loop's voltage, and a swing can give the current the angle of its drop.
    """
    first, second = phases_of(loop)
    least_pu = math.inf
    for other in range(6):
        if first in phases_of(other) or second in phases_of(other):
            least_pu = min(least_pu, size(loop_voltage(phasors, other, 0)) / loop_voltage_v(other, ratings))
    return least_pu


@stage
def _compare_with_pairs(fit: CycleFit, loop: int, selected: int, earthed: bool, ratings: Ratings) -> None:
    """Check an evidently faulted earth loop against the phase-to-phase loops that share its phase.

    Two phases that touch can have any voltage to earth, so only the loop between them shows the fault's
    place. The earth loop is trusted alone if its current returns through the earth (`earthed`), and no
    faulted pair has much less resistive voltage than two separate earth faults would give. Otherwise its
    bound is widened to reach the pair's distance, or without such a pair it is rejected.
    """
    estimate, paired = fit.estimates[loop], False
    for pair in range(3, 6):
        other = fit.estimates[pair]
        apart_pu = (other.l_henry - estimate.l_henry) / ratings.l1_henry
        doubted_pu = min(apart_pu, _LOOPS_DIFFER_SHARE * estimate.l_henry / ratings.l1_henry)
        least_v = max(abs(fit.resistive_v[loop]) / 2, _APART_SHARE * doubted_pu * fit.drop_v[loop])
        better = abs(fit.resistive_v[pair]) < least_v
        if _is_faulted(fit, pair, selected) and loop in phases_of(pair) and (better or not earthed):
            estimate.bound_pu, paired = max(estimate.bound_pu, apart_pu), True
    if not (earthed or paired) or _pairs_agree(fit):
        estimate.direction = UNKNOWN


@stage
def shows_another_phase(fit: CycleFit, selected: int, ratings: Ratings) -> bool:
    """Whether a phase outside the selected loop is evidently faulted, so that the selection is in doubt."""
    own, shown = phases_of(selected), False
    for loop in range(6):
        estimate, (first, second) = fit.estimates[loop], phases_of(loop)
        evident = estimate.direction == FORWARD and estimate.l_henry < _SECOND_FAULT_PU * ratings.l1_henry
        shown |= evident and not (first in own and second in own)
    return shown


@stage
def _is_faulted(fit: CycleFit, pair: int, selected: int) -> bool:
    estimate = fit.estimates[pair]
    return estimate.direction == FORWARD or (pair == selected and estimate.l_henry > 0)


@stage
def _pairs_agree(fit: CycleFit) -> bool:
    """Whether all three pairs read one forward distance, so that all three phases touch there."""
    least_henry, most_henry = math.inf, 0.0
    for pair in range(3, 6):
        l_henry = fit.estimates[pair].l_henry
        if not l_henry > 0:
            return False
        least_henry, most_henry = min(least_henry, l_henry), max(most_henry, l_henry)
    return most_henry - least_henry < _LOOPS_DIFFER_SHARE * most_henry
