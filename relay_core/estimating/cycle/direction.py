"""The directional element that works on phasors."""

import cmath
import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, REVERSE, UNKNOWN, own_direction
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.estimating.cycle.line import (
    CAPACITOR_MARGIN_GAIN,
    is_shorted_at_both_ends,
    line_drop,
    zero_sequence_ohm,
)
from relay_core.measuring.memory import COLLAPSED_PU, Memory
from relay_core.measuring.phasors import TICKS, Phasors, cross, dot, loop_current, loop_voltage, size, turned
from relay_core.measuring.rows import phases_of

# Fitted on simulated faults: below this voltage the direction is taken from the voltage memory, since a CVT's
# transient or an arc can outweigh the line's drop.
LOW_VOLTAGE_PU = 0.2
# Fitted on simulated faults: below this a voltage gives neither a direction nor a distance, since measuring
# errors decide its angle.
LEAST_VOLTAGE_PU = 0.005
# Physical: this is the characteristic angle of the directional checks on current. A fault's current lags its
# voltage by 0° to 90°, and this lies near the middle.
_USUAL_LAG_DEG = 50
USUAL_LAG = cmath.rect(1, math.radians(_USUAL_LAG_DEG))
# Fitted on simulated faults: for this time after the voltage has collapsed the memory may decide the
# direction. Later it may only confirm it, since the sources drift away from it.
_MEMORY_VALID_TICKS = 2 * TICKS
# Physical: the positive-sequence impedance gives no direction if V2 over V1 exceeds this. The ratio is 1 at a
# close two-phase fault and 0 at a three-phase fault.
_TWO_PHASE_UNBALANCE_RATIO = 0.5
# Fitted on simulated faults: a fault is forward if V2/I2, or the like ratio of other fault quantities, is
# below this share of the line's impedance. In theory the ratio is negative, and the margin is for the very
# small voltages at a strong source.
_MOST_FORWARD_PU = 0.3
# Fitted on simulated faults: a fault is reverse if V2/I2, or the like ratio of other fault quantities, is
# above this share of the line's impedance. In theory it exceeds the whole line's, and the margin is for
# measuring errors.
_LEAST_REVERSE_PU = 0.6
# Fitted on simulated faults: a small positive source impedance passes for a forward fault only while its
# voltage is below this, and so may be a measuring error.
_MEASURABLE_PU = 0.006
# Fitted on simulated faults: a loop's current counts as reverse within 60° of the opposite of the
# characteristic angle, and this is that angle's cosine. Infeed does not turn a forward fault so far.
_BACKWARDS_RATIO = 0.5
# Fitted on simulated faults: a sequence current or incremental current shows a forward fault only above this
# share of the minimum current. An unloaded line's capacitance reads as forward too, but draws less.
LEAST_CHANGE_SHARE = 1 / 6
# Physical: the voltage behind a sound source's negative-sequence impedance lies within this factor of
# nominal. That leaves room for the difference between a machine's transient and subtransient reactances.
_SOURCE_VOLTAGE_RATIO = 1.6


@stage
def unbalanced_direction(phasors: Phasors, withheld: bool, earth: bool, ratings: Ratings) -> int:
    """The direction of an unbalanced fault, as a rule from the negative sequence.

    `withheld` says that an inverter gives no negative-sequence current. Its transformer still earths the
    line, so the zero sequence serves for an earth fault.
    """
    # An unbalanced fault leaves at least a third of V1. With less, the fault is three-phase, and any I2 comes
    # from a window that the fault only partly fills.
    if size(phasors.v1) < LOW_VOLTAGE_PU * ratings.voltage_v:
        return UNKNOWN
    flow = _by_flow(phasors)
    if not withheld:
        return _by_impedance(phasors.v2, phasors.i2, ratings.line_ohm, flow, ratings)
    if earth:
        return _by_impedance(phasors.v0, phasors.i0, zero_sequence_ohm(ratings), flow, ratings)
    # The inverter's side has no other source, so the fault lies where its current flows.
    return flow


@stage
def balanced_direction(
    phasors: Phasors, memory: Memory, low_ticks: int, before: int, ratings: Ratings
) -> int:
    """The direction of a three-phase fault, from the memory if the voltage is low.

    `low_ticks` is how long the voltage has been low, and `before` is the last tick's direction.
    """
    voltage_pu = size(phasors.v1) / ratings.voltage_v
    recent = 0 < low_ticks <= _MEMORY_VALID_TICKS
    remembered = memory.held and size(memory.v1) > LOW_VOLTAGE_PU * ratings.voltage_v
    compensated = is_within_capacitor(phasors, ratings)
    if compensated and not remembered:
        return UNKNOWN
    if remembered and (recent or voltage_pu < COLLAPSED_PU or compensated):
        direction = _by_impedance(
            phasors.v1 - memory.v1, phasors.i1 - memory.i1, ratings.line_ohm, REVERSE, ratings
        )
        # In a swing the memory's angle is soon out of date, but the size of a fault's current is not. A
        # forward fault must therefore draw more than the swing did.
        if direction == FORWARD and (memory.near_centre or size(phasors.i1) < memory.swing_a):
            return UNKNOWN
        # The sources drift from the memory while the fault lasts, so later on it may only confirm.
        return direction if recent or direction == before else UNKNOWN
    # At a swing's centre a two-phase fault lowers the third phase's voltage too, and V1 is then that phase's
    # alone.
    if voltage_pu < LEAST_VOLTAGE_PU or size(phasors.v2) > _TWO_PHASE_UNBALANCE_RATIO * size(phasors.v1):
        return UNKNOWN
    return own_direction(dot(phasors.i1, phasors.v1), cross(phasors.i1, phasors.v1))


@stage
def is_within_capacitor(phasors: Phasors, ratings: Ratings) -> bool:
    """Whether the voltage may be only that of a series capacitor on the bus side of the VT.

    A reverse fault through that capacitor then shows a forward angle.
    """
    return size(phasors.v1) < CAPACITOR_MARGIN_GAIN * ratings.behind_ohm * size(phasors.i1)


@stage
def is_earthed_behind(phasors: Phasors, ratings: Ratings) -> bool:
    """Whether the zero sequence shows a reverse earth fault."""
    return _by_impedance(phasors.v0, phasors.i0, zero_sequence_ohm(ratings), UNKNOWN, ratings) == REVERSE


@stage
def feeds_the_bus(phasors: Phasors, loop: int, ratings: Ratings) -> bool:
    """Whether a loop's current flows in reverse, as the zero sequence or the voltages show.

    The sequence currents cannot tell while another phase has a forward fault, or if no voltage changes.
    """
    own = loop_voltage(phasors, loop, 0)
    if loop < 3 and is_earthed_behind(phasors, ratings):
        return True
    if size(own) > LOW_VOLTAGE_PU * loop_voltage_v(loop, ratings):
        return dot(loop_current(phasors, loop) * USUAL_LAG, own) < -_BACKWARDS_RATIO * size(own) * size(
            loop_current(phasors, loop)
        )
    if is_shorted_at_both_ends(phasors, loop):
        return True
    first, second = phases_of(loop)
    driving = turned(phasors, phasors.v1, -first) - (loop >= 3) * turned(phasors, phasors.v1, -second)
    # A fault at the terminal draws at least twice its I2 in each phase. Between two faults little flows.
    least_a = size(phasors.i2) * (math.sqrt(3) if loop >= 3 else 1.0) / 2
    loop_a = line_drop(phasors, loop, ratings) / ratings.line_ohm
    return dot(loop_a * USUAL_LAG, driving) < least_a * size(driving)


@stage
def is_source_sound(phasors: Phasors, ratings: Ratings) -> bool:
    """Whether the network behind the relay looks like healthy machines, with no second fault in it.

    Its impedance is -V2/I2. The voltage behind that impedance must be about nominal, which holds in a swing
    too.
    """
    source_v = size(phasors.v1 * phasors.i2 - phasors.v2 * phasors.i1) / size(phasors.i2)
    return 1 / _SOURCE_VOLTAGE_RATIO < source_v / ratings.voltage_v < _SOURCE_VOLTAGE_RATIO


@stage
def is_drawn(phasors: Phasors, memory: Memory, loop: int) -> bool:
    """Whether a loop's current flows into the line, as the loop's voltage from before the fault shows."""
    return dot(loop_current(phasors, loop) * USUAL_LAG, remembered_voltage(memory, loop)) > 0


@stage
def remembered_voltage(memory: Memory, loop: int) -> complex:
    first, second = phases_of(loop)
    return complex(memory.voltages[first] - (loop >= 3) * memory.voltages[second])


@stage
def _by_flow(phasors: Phasors) -> int:
    """The direction in which a lagging positive-sequence current flows."""
    return FORWARD if dot(phasors.i1 * USUAL_LAG, phasors.v1) > 0 else REVERSE


@stage
def _by_impedance(
    voltage: complex, current: complex, line_ohm: complex, between: int, ratings: Ratings
) -> int:
    """The direction from the ratio of a voltage and a current that the fault alone drives.

    A forward fault shows minus the source's impedance, and a reverse fault more than the line's. A value
    between the two comes from a forward fault with a capacitive source, or from a test set's reverse fault,
    and gives the direction `between`.
    """
    # As seen from the bus, with a series capacitor as part of the line.
    drop = current * (line_ohm - 1j * (ratings.behind_ohm + ratings.beyond_ohm))
    along_v = dot(voltage - 1j * ratings.behind_ohm * current, drop) / size(drop)
    if along_v > _LEAST_REVERSE_PU * size(drop):
        return REVERSE
    if not size(current) > LEAST_CHANGE_SHARE * ratings.min_current_a:
        return UNKNOWN
    if along_v > _MEASURABLE_PU * ratings.voltage_v:
        return between
    return FORWARD if along_v < _MOST_FORWARD_PU * size(drop) else UNKNOWN
