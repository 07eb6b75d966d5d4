"""Phase selection on phasors: the fault's type, its direction and its loop.

The type is read from an estimate of the current that the fault draws. That is this end's current, plus the
current that this end's fall of voltage would drive through the line's impedance. The first part dominates
with a strong source, and the second with a weak source or an inverter.
"""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, NO_LOOP, REVERSE, UNKNOWN
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Record
from relay_core.estimating.cycle.direction import (
    LEAST_CHANGE_SHARE,
    LOW_VOLTAGE_PU,
    USUAL_LAG,
    balanced_direction,
    is_within_capacitor,
    unbalanced_direction,
)
from relay_core.estimating.cycle.line import (
    EARTHED_PAIR_PU,
    closes_as_named,
    is_pair_earthed,
    sound_current_a,
    zero_sequence_ohm,
)
from relay_core.measuring.memory import HEALTHY_PU, UNBALANCED_PU, Memory, incremental
from relay_core.measuring.phasors import (
    TICKS,
    Phasors,
    current,
    dot,
    loop_current,
    loop_voltage,
    size,
    turned,
)
from relay_core.measuring.rows import phases_of

THREE_PHASE = 9  # It is an index into FAULT_TYPES.
# Fitted on simulated faults: phases are selected by incremental quantities for this time, and then by the
# sequence currents' angles. By then the machines have begun to move, and not all of an increment is the
# fault's.
_SELECTING_TICKS = 5 * TICKS
# Physical: incremental phasors are used only if the pre-fault voltage was above this, which lies midway
# between a dead line and a live one.
_LIVE_PU = 0.5
# Fitted on simulated faults: a source's impedance is judged only from a V2 or an incremental voltage above
# this, since errors dominate a smaller one.
MEASURABLE_PU = 0.02
# Fitted on simulated test sets: incremental phasors are not used if a phase keeps less than this share of its
# load current, since the load has then been switched off or replaced.
_LEAST_KEPT_SHARE = 0.2
# Fitted on simulated faults: I0 and I2 count in phase selection only above this share of the minimum current,
# which is more than the CTs' errors make.
_LEAST_SEQUENCE_SHARE = 1 / 12
# Physical: a fault is unbalanced if I2 exceeds this share of the incremental I1. An untransposed line makes
# up to a tenth, and an unbalanced fault at least a third.
_UNBALANCED_INCREMENT_SHARE = 0.2
# Physical: without incremental quantities, the flow is unbalanced if I2 exceeds this share of I1. An
# untransposed line makes up to a tenth.
_UNBALANCED_FLOW_SHARE = 0.15
# Fitted on simulated saturating CTs: once V1 has fallen by this much, the sequence voltages must confirm the
# sequence currents, which a saturating CT can falsify.
_SUNK_PU = 0.1
# Fitted on simulated saturating CTs: a fault counts as balanced, whatever its currents show, if V2 is below
# this share of the fall of V1.
_LEAST_V2_SHARE = 0.1
# Physical: the source is taken as an inverter that withholds I2 if I2 is below this share of the other two
# sequence currents for each pu of V2. Machines give at least 0.5, even at 180° of a swing.
_WITHHELD_RATIO = 0.3
# Physical: a fault involves earth only if I0 exceeds this share of I2, which is as much as mismatched CTs
# make.
_EARTH_CURRENT_SHARE = 0.05
# Physical: where the voltage has fallen, a fault involves earth only if V0 exceeds this share of V2, which is
# as much as mismatched VTs make.
_EARTH_VOLTAGE_SHARE = 0.03
# Physical: this much of V0 is disregarded in deciding whether a fault involves earth, since VTs of class 0.2
# can make it out of none.
_VT_ERROR_PU = 0.0015
# Physical: I0 is taken as a CT's error if it shows a zero-sequence source impedance below this share of the
# negative-sequence one, which no source has.
_LEAST_Z0_OVER_Z2_RATIO = 0.1
# Physical: an earth fault is single-phase if the smallest phase-to-phase increment is below this share of the
# largest. A single-phase fault gives almost none, and a two-phase fault a half.
_HEALTHY_PAIR_SHARE = 0.25
# Fitted on simulated faults: a phase is the only faulted one if its I2 and I0 lie within 37° of each other,
# and this is that angle's cosine. In theory they are in phase, and 120° apart for the other phases.
_ALIGNED_RATIO = 0.8
# Physical: no line carries more load than this, even in an emergency. More shows a swing, or a second fault
# in a phase outside the selected loop.
MOST_LOAD_PU = 2.0
# Physical: beside a single-phase fault, the other phases may carry this share of its current on top of load
# without showing a second fault. An untransposed line passes that much on to them.
_COUPLING_SHARE = 0.1
# Fitted on simulated faults: beside a two-phase fault, the third phase may carry this share of its current on
# top of load without showing a second fault, since the ends share the zero sequence differently from the
# rest.
_EARTH_RETURN_SHARE = 0.3
# Physical: a single-phase fault changes the other two phases' currents alike. If their changes differ by more
# than this share of the faulted phase's current, and that current does not return through the earth, a second
# phase is taken to be faulted.
_TOUCHING_SHARE = 0.5


class Selection(Record):
    # The caller sets `pole_open` and `one_stopped`. With a pole open, every sequence current contains load.
    pole_open: bool
    one_stopped: bool  # Just one phase is without current. A test set's two-phase fault does that too.
    # In an unearthed network the caller also sets these two. During a cross-country fault they are the phase
    # to measure and the phase that is not earthed.
    preferred: int
    sound: int
    balanced: bool
    earth: bool
    withheld: bool  # An inverter withholds the negative-sequence current.
    # A fault's current has been added to the remembered load, so incremental phasors are valid.
    changed: bool
    recent: bool  # That fault is so recent that the machines have not yet moved.
    low_ticks: int  # For this long V1 has been too low to give a direction.
    direction: int
    loop: int
    fault_type: int
    polarising: complex  # `polarise` sets this to a current that is nearly in phase with the fault's.
    tilt: float  # The tangent of the angle by which it may be wrong.
    second_fault: bool  # The phases outside the loop carry more than load, and no swing explains it.
    # A second fault or a swing gives the fault's current any angle against the polarising one.
    uncertain: bool


@stage
def select(selection: Selection, phasors: Phasors, memory: Memory, swinging: bool, ratings: Ratings) -> None:
    selection.changed = memory.held and not swinging and _has_changed(phasors, memory, ratings)
    selection.recent = selection.changed and memory.age_ticks < _SELECTING_TICKS
    _find_sequences(selection, phasors, memory, ratings)
    low = size(phasors.v1) < LOW_VOLTAGE_PU * ratings.voltage_v or is_within_capacitor(phasors, ratings)
    selection.low_ticks = selection.low_ticks + 1 if low else 0
    if ratings.unearthed and selection.preferred != NO_LOOP:
        _select_preferred(selection, phasors, ratings)
        return
    if selection.balanced:
        selection.direction = balanced_direction(
            phasors, memory, selection.low_ticks, selection.direction, ratings
        )
        if selection.fault_type != THREE_PHASE:
            selection.loop = 3
        selection.fault_type = THREE_PHASE
    else:
        by_earth = selection.earth and not ratings.unearthed
        selection.direction = unbalanced_direction(phasors, selection.withheld, by_earth, ratings)
        # An inverter changes all three currents by itself.
        if selection.recent and not selection.withheld:
            selection.loop = _loop_by_change(selection, phasors, memory, ratings)
        else:
            selection.loop = _loop_by_angles(selection, phasors, ratings)
        earthed = is_pair_earthed(phasors, selection.loop, ratings) if ratings.unearthed else selection.earth
        selection.fault_type = selection.loop + 3 * (selection.loop >= 3 and earthed)
    several = not (selection.balanced or _rest_is_sound(selection, phasors, ratings))
    if selection.loop < 3 and memory.held and not selection.withheld:
        several |= _returns_through_a_phase(phasors, memory, selection.loop)
    selection.uncertain, selection.second_fault = swinging or several, several and not swinging


@stage
def _select_preferred(selection: Selection, phasors: Phasors, ratings: Ratings) -> None:
    """Select the preferred phase of a cross-country fault.

    The voltage between the two earthed phases drives its current, so that voltage gives the direction.
    """
    loop = selection.preferred
    selection.loop = selection.fault_type = loop
    selection.balanced = selection.withheld = False
    selection.earth = True
    # With no phase raised, the star point may be earthed, or both other phases may be earthed elsewhere.
    selection.second_fault = selection.sound == NO_LOOP and not _rest_is_sound(selection, phasors, ratings)
    selection.uncertain = selection.second_fault
    driving = turned(phasors, phasors.v1, -loop)
    if selection.sound != NO_LOOP:
        driving -= turned(phasors, phasors.v1, loop + selection.sound)  # This is the other earthed phase.
    # A load's current can pass for the fault's in the phase, but not in the earth.
    own = dot(loop_current(phasors, loop) * USUAL_LAG, driving)
    residual = dot(phasors.i0 * USUAL_LAG, driving)
    selection.direction = UNKNOWN if own * residual <= 0 else FORWARD if own > 0 else REVERSE


@stage
def _has_changed(phasors: Phasors, memory: Memory, ratings: Ratings) -> bool:
    """Whether a fault's current has been added to the remembered load, so that incremental phasors are valid.

    They are not if a test set has replaced the load by the fault, instead of adding to it.
    """
    for phase in range(3):
        load_a = size(memory.currents[phase])
        if load_a > ratings.min_current_a and size(current(phasors, phase, 0)) < _LEAST_KEPT_SHARE * load_a:
            return False
    live = size(memory.v1) > _LIVE_PU * ratings.voltage_v
    return live and size(phasors.i1 - memory.i1) > LEAST_CHANGE_SHARE * ratings.min_current_a


@stage
def _find_sequences(selection: Selection, phasors: Phasors, memory: Memory, ratings: Ratings) -> None:
    """Decide whether the fault is balanced and whether it involves earth.

    A saturating CT makes sequence currents of its own, so where the voltage has fallen, the sequence voltages
    must agree with them. An open phase may have any voltage, so they cannot be asked while a pole is open.
    """
    i0, i1, i2 = size(phasors.i0), size(phasors.i1), size(phasors.i2)
    v0_pu, v2_pu = size(phasors.v0) / ratings.voltage_v, size(phasors.v2) / ratings.voltage_v
    sunk_pu = ((size(memory.v1) if memory.held else ratings.voltage_v) - size(phasors.v1)) / ratings.voltage_v
    sunk, least_a = sunk_pu > _SUNK_PU, _LEAST_SEQUENCE_SHARE * ratings.min_current_a
    low_z0 = v2_pu > MEASURABLE_PU and (v0_pu - _VT_ERROR_PU) * i2 < _LEAST_Z0_OVER_Z2_RATIO * v2_pu * i0
    selection.withheld = v2_pu > UNBALANCED_PU and i2 < _WITHHELD_RATIO * v2_pu * (i1 + i0)
    no_v0 = (sunk and v0_pu < _EARTH_VOLTAGE_SHARE * v2_pu) or (low_z0 and not selection.withheld)
    selection.earth = i0 > max(_EARTH_CURRENT_SHARE * i2, least_a) and (selection.pole_open or not no_v0)
    if ratings.unearthed:
        selection.earth = v0_pu > EARTHED_PAIR_PU
    # A swing's current can dwarf the fault's, but makes no negative-sequence voltage.
    limit_a = (
        _UNBALANCED_INCREMENT_SHARE * size(phasors.i1 - memory.i1)
        if selection.changed
        else _UNBALANCED_FLOW_SHARE * i1
    )
    unbalanced = i2 > least_a and (i2 > limit_a or v2_pu > UNBALANCED_PU)
    if selection.withheld:  # A blown VT fuse looks the same, but gives V0 with no I0.
        unbalanced = selection.earth or v0_pu < v2_pu / 2
    no_v2 = sunk and v2_pu < _LEAST_V2_SHARE * sunk_pu
    selection.balanced = not (unbalanced and (selection.pole_open or not no_v2))


@stage
def _drawn(direction: int, voltage: complex, current: complex, line_ohm: complex) -> complex:
    """Estimate the fault's current from a sequence or incremental voltage and current.

    The source is taken as inductive, whatever the angle of the line or cable.
    """
    return (-current if direction == REVERSE else current) + 1j * voltage / size(line_ohm)


@stage
def _loop_by_change(selection: Selection, phasors: Phasors, memory: Memory, ratings: Ratings) -> int:
    """Select the loop by incremental quantities.

    A single-phase fault gives almost no increment between the other two phases. Any other fault gives the
    largest increment between its own phases.
    """
    most = least = 3
    most_a, least_a = 0.0, math.inf
    for pair in range(3, 6):
        voltage, current = incremental(phasors, memory, pair)
        change_a = size(_drawn(selection.direction, voltage, current, ratings.line_ohm))
        if change_a > most_a:
            most, most_a = pair, change_a
        if change_a < least_a:
            least, least_a = pair, change_a
    # With an unearthed source, an earth fault shows in the zero-sequence voltage alone.
    earthed = (selection.earth or size(phasors.v0) > size(phasors.v2)) and not ratings.unearthed
    return (least - 1) % 3 if earthed and least_a < _HEALTHY_PAIR_SHARE * most_a else most


@stage
def _loop_by_angles(selection: Selection, phasors: Phasors, ratings: Ratings) -> int:
    """Select the loop by the angles of the sequence quantities.

    If no single phase is faulted, the healthy phase is the one whose I2 is most opposed to its V1.
    """
    negative = _drawn(selection.direction, phasors.v2, phasors.i2, ratings.line_ohm)
    zero = _drawn(selection.direction, phasors.v0, phasors.i0, zero_sequence_ohm(ratings))
    lone = lone_phase(phasors, negative, zero) if selection.earth and not ratings.unearthed else NO_LOOP
    if lone != NO_LOOP:
        return lone
    healthy, least = 0, math.inf
    for phase in range(3):
        drawn = _drawn_by_voltage(phasors, negative, phase)
        if drawn < least:
            healthy, least = phase, drawn
    return 3 + (healthy + 1) % 3


@stage
def lone_phase(phasors: Phasors, negative: complex, zero: complex) -> int:
    """The only faulted phase, if there is one. Referred to it, I2 is in phase with I0 and is drawn by V1."""
    for phase in range(3):
        aligned = dot(turned(phasors, negative, phase), zero) > _ALIGNED_RATIO * size(negative) * size(zero)
        if aligned and _drawn_by_voltage(phasors, negative, phase) > 0:
            return phase
    return NO_LOOP


@stage
def _drawn_by_voltage(phasors: Phasors, negative: complex, phase: int) -> float:
    """Positive if I2, referred to this phase, lags the phase's V1 as a fault's current does."""
    return dot(turned(phasors, negative, phase) * USUAL_LAG, turned(phasors, phasors.v1, -phase))


@stage
def _rest_is_sound(selection: Selection, phasors: Phasors, ratings: Ratings) -> bool:
    """Whether the phases outside the loop carry only load and keep their voltage, as beside a lone fault."""
    loop = selection.loop
    first, second = phases_of(loop)
    faulted_a = max(size(current(phasors, first, 0)), size(current(phasors, second, 0)))
    share = _EARTH_RETURN_SHARE if loop >= 3 else _COUPLING_SHARE
    if sound_current_a(phasors, loop) > MOST_LOAD_PU * ratings.current_a + share * faulted_a:
        return False
    # An inverter moves the third phase's voltage by itself, and so do an open pole and a floating star point.
    if loop >= 3 and (selection.withheld or selection.pole_open or (ratings.unearthed and selection.earth)):
        return True
    rest = (loop - 1) % 3 if loop >= 3 else 3 + (loop + 1) % 3
    return size(loop_voltage(phasors, rest, 0)) > HEALTHY_PU * loop_voltage_v(rest, ratings)


@stage
def _returns_through_a_phase(phasors: Phasors, memory: Memory, loop: int) -> bool:
    """Whether an earth loop's current is that of a second fault between phases, even if it is below load."""
    unequal_a = size(incremental(phasors, memory, 3 + (loop + 1) % 3)[1])
    return unequal_a > _TOUCHING_SHARE * size(loop_current(phasors, loop)) and not closes_as_named(
        phasors, loop
    )
