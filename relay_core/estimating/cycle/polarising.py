"""The polarising current of the reactance line, which stands for the current in the fault itself."""

import cmath
import math

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.measuring.memory import Memory
from relay_core.measuring.phasors import Phasors, current, dot, loop_current, loop_voltage, size, turned
from relay_core.measuring.rows import phases_of

# Fitted on simulated faults: where no polarising current is free of load, an underreaching zone allows for a
# tilt with this tangent, since load can turn the fault's voltage by some 25°.
UNPOLARISED_TILT_RATIO = 0.5
# Fitted on simulated faults in a dead time: with a pole open, an underreaching zone allows for a tilt with
# this tangent. The other two phases' load then returns through the earth, and turns an earth loop's drop as
# well.
OPEN_POLE_TILT_RATIO = 1.0
# Physical: an inverter's control can give its current any angle against the fault's. Where that current must
# polarise, an underreaching zone therefore allows for this share of the fault's voltage as distance.
_INVERTER_TILT_RATIO = 1.0
# Fitted on simulated faults: a source's impedance is judged only from a V2 or an incremental voltage above
# this, since errors dominate a smaller one.
MEASURABLE_PU = 0.02
# Physical: the incremental current polarises the reactance line only if it shows a source impedance near this
# angle, which is that of a usual network and not of an inverter.
_SOURCE_ANGLE_DEG = 72
_SOURCE_ANGLE = cmath.rect(1, math.radians(_SOURCE_ANGLE_DEG))
# Physical: a source passes for a usual network within this much of the usual angle, which takes in impedance
# angles from 50° to just over 90°.
_SOURCE_SPREAD_DEG = 22
_SOURCE_ALIGNED = math.cos(math.radians(_SOURCE_SPREAD_DEG))


@stage
def polarise(
    loop: int,
    earthed: bool,
    withheld: bool,
    changed: bool,
    swinging: bool,
    phasors: Phasors,
    memory: Memory,
    ratings: Ratings,
) -> tuple[complex, float]:
    """The current that is most nearly in phase with the fault's, and the tangent of its possible error.

    `earthed` says that the loop is a pair that also touches earth. `withheld` and `changed` are as in
    `Selection`. In a swing the far end's current may have any angle, so only the loop's own is safe.
    """
    first, second = phases_of(loop)
    pair = loop >= 3
    # A second fault in the same phases adds its own I2, which then no longer shows the source's impedance.
    if not earthed and (withheld or (not swinging and is_a_network(phasors.v2, phasors.i2, ratings))):
        negative = 1j * phasors.v2 if withheld else phasors.i2
        turning = _third_phase_share(phasors, memory, loop) if pair and changed and not withheld else 0.0
        return turned(phasors, negative, first) - pair * turned(
            phasors, negative, second
        ), ratings.tilt + turning
    if changed:
        change_v, change_a = incremental(phasors, memory, loop)
        if is_a_network(change_v, change_a, ratings):
            return change_a, ratings.tilt
    return loop_current(phasors, loop), _INVERTER_TILT_RATIO if withheld else UNPOLARISED_TILT_RATIO


@stage
def incremental(phasors: Phasors, memory: Memory, pair: int) -> tuple[complex, complex]:
    """The incremental voltage and current of a phase-to-phase loop."""
    first, second = phases_of(pair)
    change_v = loop_voltage(phasors, pair, 0) - (memory.voltages[first] - memory.voltages[second])
    return change_v, loop_current(phasors, pair) - (memory.currents[first] - memory.currents[second])


@stage
def _third_phase_share(phasors: Phasors, memory: Memory, pair: int) -> float:
    """The change of the third phase's current, as a share of that in the two faulted phases.

    A lone fault between two phases leaves the third as it was. If it changes, about this share of I2 flows to
    a second fault, and can turn I2 by an angle with that tangent.
    """
    third = (pair - 1) % 3
    change_a = size(current(phasors, third, 0) - memory.currents[third])
    return 2 * change_a / size(incremental(phasors, memory, pair)[1])


@stage
def is_a_network(voltage: complex, current: complex, ratings: Ratings) -> bool:
    """Whether this voltage and current show an inductive source, and not an inverter or a second fault.

    Only then is this end's current nearly in phase with the fault's.
    """
    aligned = abs(dot(voltage, current * _SOURCE_ANGLE)) > _SOURCE_ALIGNED * size(voltage) * size(current)
    return aligned or size(voltage) < MEASURABLE_PU * ratings.voltage_v
