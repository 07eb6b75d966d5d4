"""The polarising current of the reactance line, which stands for the current in the fault itself."""

import cmath
import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import NO_LOOP
from relay_core.base.ratings import Ratings
from relay_core.estimating.cycle.selection import MEASURABLE_PU, Selection
from relay_core.measuring.memory import Memory, incremental
from relay_core.measuring.phasors import Phasors, current, dot, loop_current, size, turned
from relay_core.measuring.rows import phases_of

# Fitted on simulated faults: where no polarising current is free of load, an underreaching zone allows for a
# tilt with this tangent, since load can turn the fault's voltage by some 25°.
_UNPOLARISED_TILT_RATIO = 0.5
# Fitted on simulated faults in a dead time: with a pole open, an underreaching zone allows for a tilt with
# this tangent. The other two phases' load then returns through the earth, and turns an earth loop's drop as
# well.
_OPEN_POLE_TILT_RATIO = 1.0
# Physical: an inverter's control can give its current any angle against the fault's. Where that current must
# polarise, an underreaching zone therefore allows for this share of the fault's voltage as distance.
_INVERTER_TILT_RATIO = 1.0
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
    selection: Selection, phasors: Phasors, memory: Memory, swinging: bool, ratings: Ratings
) -> None:
    """Choose the current that is most nearly in phase with the fault's, and say how far it may be off.

    The loop's own current is the last resort. In a swing the far end's current may have any angle, and in a
    cross-country fault no sequence current is in phase with the fault's, so it is used there.
    """
    loop, withheld = selection.loop, selection.withheld
    selection.polarising = loop_current(phasors, loop)
    selection.tilt = _INVERTER_TILT_RATIO if withheld else _UNPOLARISED_TILT_RATIO
    if ratings.unearthed and selection.preferred != NO_LOOP:
        return
    earthed_pair = selection.fault_type != loop
    if selection.pole_open or (selection.one_stopped and loop < 3):  # I2 is then partly load.
        selection.tilt = _OPEN_POLE_TILT_RATIO
    # A second fault in the same phases adds its own I2, which then no longer shows the source's impedance.
    elif not earthed_pair and (withheld or (not swinging and is_a_network(phasors.v2, phasors.i2, ratings))):
        negative_a, (first, second) = 1j * phasors.v2 if withheld else phasors.i2, phases_of(loop)
        selection.polarising, selection.tilt = turned(phasors, negative_a, first), ratings.tilt
        if loop >= 3:
            selection.polarising -= turned(phasors, negative_a, second)
            if selection.changed and not withheld:
                selection.tilt += _third_phase_share(phasors, memory, loop)
    elif selection.changed:
        change_v, change_a = incremental(phasors, memory, loop)
        if is_a_network(change_v, change_a, ratings):
            selection.polarising, selection.tilt = change_a, ratings.tilt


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
