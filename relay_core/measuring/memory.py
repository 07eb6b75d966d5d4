"""The voltage memory: the phasors from before a disturbance, which are kept for as long as it lasts."""

import cmath
import math
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.base.records import Complexes, Record
from relay_core.measuring.phasors import (
    CURRENTS,
    TICKS,
    VOLTAGES,
    Phasors,
    current,
    dot,
    loop_current,
    loop_voltage,
    sequences,
    size,
    voltage,
)
from relay_core.measuring.rows import phases_of

# Fitted on simulated faults: below this voltage only the memory gives a three-phase fault a direction, since
# an arc or a CVT's transient decides the measured angle.
COLLAPSED_PU = 0.03
# Physical: a voltage counts as healthy above this, since a system in service stays above it.
HEALTHY_PU = 0.8
# Physical: a negative-sequence voltage above this shows a fault or a failed VT, since a system in service
# stays well below it.
UNBALANCED_PU = 0.06
# Fitted on simulated swings: the voltage memory is also started if the voltage falls by this much in about a
# cycle, which is faster than a swing lowers it.
_SUDDEN_FALL_PU = 0.25
# Physical: the memory takes the phasors from this long before a disturbance was detected, since it may have
# begun that much earlier.
LEAD_TICKS = 4
# Fitted on simulated faults: the memory is released once the voltage has been healthy, with no zone picked
# up, for this time.
_CALM_TICKS = 3 * TICKS
# Physical: with no zone picked up, the memory is released after this time, in which a frequency error of 0.02
# Hz turns it by 4°.
_IDLE_TICKS = 25 * TICKS
# Physical: while a zone's timer runs the memory is kept for up to this time, which outlasts the usual back-up
# delays. It is kept longer only if the voltage has collapsed.
_MOST_TICKS = 100 * TICKS
# Fitted on simulated faults with lost samples: the memory is dropped after a longer gap than this, since the
# stream may then be another one with an unrelated angle.
_LONGEST_GAP_CYCLES = 5
# Fitted on simulated swings: during a swing the memory is renewed only above this voltage. With less, most of
# the window may already hold a fault.
_SWING_VOLTAGE_PU = 0.15
# Fitted on simulated swings: in a swing whose centre has not been seen in the forward direction, a memory
# below this voltage cannot prove a forward fault. From this voltage, the fastest swing can reach zero within
# one window.
_NEAR_CENTRE_PU = 0.5


class Memory(Record):
    held: bool
    age_ticks: int
    calm_ticks: int
    v1: complex
    i1: complex
    voltages: Annotated[Complexes, 3]
    currents: Annotated[Complexes, 3]
    adrift: bool  # Samples are being lost, so the phasors' reference angle is not advancing.
    gap_sample: int
    gap_turns: float  # The reference angle when the gap began, in turns.
    period: float  # samples
    swing_a: float  # The swing's largest current. A close forward three-phase fault draws at least as much.
    near_centre: bool  # The voltage is near a swing's centre, and no current can prove a forward fault.


@stage
def voltage_is_healthy(phasors: Phasors, ratings: Ratings) -> bool:
    high = size(phasors.v1) > HEALTHY_PU * ratings.voltage_v
    return high and size(phasors.v2) < UNBALANCED_PU * ratings.voltage_v


@stage
def remember(memory: Memory, phasors: Phasors, ago: int) -> None:
    """Store the pre-fault phasors. A disturbance that follows another keeps those from before both."""
    memory.calm_ticks = 0
    if memory.held or phasors.count < TICKS + ago:
        return
    memory.held, memory.age_ticks = True, 0
    for phase in range(3):
        memory.voltages[phase] = voltage(phasors, phase, ago)
        memory.currents[phase] = current(phasors, phase, ago)
    memory.v1 = sequences(phasors, VOLTAGES, ago)[1]
    memory.i1 = sequences(phasors, CURRENTS, ago)[1]


@stage
def incremental(phasors: Phasors, memory: Memory, pair: int) -> tuple[complex, complex]:
    """The incremental voltage and current of a phase-to-phase loop."""
    first, second = phases_of(pair)
    change_v = loop_voltage(phasors, pair, 0) - (memory.voltages[first] - memory.voltages[second])
    return change_v, loop_current(phasors, pair) - (memory.currents[first] - memory.currents[second])


@stage
def enter_gap(memory: Memory, phasors: Phasors, sample: int) -> None:
    """Store the phasors, since a fault may begin in the gap and leave no voltage for a direction."""
    if memory.adrift:
        return
    calm_ticks = memory.calm_ticks if memory.held else _CALM_TICKS
    remember(memory, phasors, LEAD_TICKS)
    memory.adrift, memory.calm_ticks = memory.held, calm_ticks
    memory.gap_sample, memory.period = sample, phasors.period
    memory.gap_turns = (phasors.count + phasors.begun + phasors.filled) / TICKS


@stage
def leave_gap(memory: Memory, phasors: Phasors, sample: int, decimation: int) -> None:
    """After a gap, rotate the remembered phasors to the new reference angle, or drop them if it was long."""
    cycles = (sample - memory.gap_sample) / (decimation * memory.period)
    memory.adrift, memory.held = False, cycles <= _LONGEST_GAP_CYCLES
    if not memory.held:
        return
    phasors.period = memory.period
    turn = cmath.rect(1.0, math.tau * (memory.gap_turns + cycles))
    memory.v1, memory.i1 = memory.v1 * turn, memory.i1 * turn
    for phase in range(3):
        memory.voltages[phase] *= turn
        memory.currents[phase] *= turn


@stage
def keep_memory(memory: Memory, phasors: Phasors, started: bool, ratings: Ratings) -> None:
    """Release the memory once the voltage is healthy again, or the memory is too old.

    Also start it if the voltage collapses without the disturbance detector noticing, as it can in a swing.
    """
    if not memory.held:
        ago = TICKS + LEAD_TICKS
        if (
            size(voltage(phasors, 0, ago)) - size(voltage(phasors, 0, 0))
            > _SUDDEN_FALL_PU * ratings.voltage_v
        ):
            remember(memory, phasors, ago)
        return
    memory.age_ticks += 1
    calm = voltage_is_healthy(phasors, ratings) and not started
    memory.calm_ticks = memory.calm_ticks + 1 if calm else 0
    needed = started and size(phasors.v1) < COLLAPSED_PU * ratings.voltage_v
    stale = memory.age_ticks > (_MOST_TICKS if started else _IDLE_TICKS)
    if memory.calm_ticks > _CALM_TICKS or (stale and not needed):
        memory.held = False


@stage
def remember_swing(memory: Memory, phasors: Phasors, swinging: bool, ratings: Ratings) -> None:
    """Keep the memory recent during a swing, and find the current that proves a close forward fault.

    Such a fault draws |I + V/Zs| at any angle of the swing, which is more than |I| while the swing centre
    lies in the forward direction. Near a centre in the reverse direction, the swing alone looks like such a
    fault, and no current proves one.
    """
    if not swinging:
        memory.swing_a, memory.near_centre = 0.0, False
    elif size(phasors.v1) > _SWING_VOLTAGE_PU * ratings.voltage_v:
        memory.held = False
        remember(memory, phasors, TICKS + LEAD_TICKS)
        if dot(phasors.v1, phasors.i1 * ratings.line_ohm) > 0:
            memory.swing_a = max(memory.swing_a, size(phasors.i1))
        memory.near_centre = size(memory.v1) < _NEAR_CENTRE_PU * ratings.voltage_v and not memory.swing_a
