"""The phasors from before a disturbance, kept while it lasts."""

from typing import Annotated

from relay_core.compiling import stage
from relay_core.cycle.phasors import TICKS, Phasors, current, dot, sequences, size, voltage
from relay_core.ratings import Ratings
from relay_core.records import Complexes, Record

# With less voltage than this, only the memory gives a three-phase fault a direction.
COLLAPSED_PU = 0.03
# How long before it is seen a disturbance may have begun.
LEAD_TICKS = 4
_CALM_TICKS = 3 * TICKS
# An error of 0.02 Hz turns the memory by 4° in 25 cycles. A running timer needs it for longer.
_IDLE_TICKS = 25 * TICKS
_MOST_TICKS = 100 * TICKS
# With less voltage, the window may be nearly all the fault's own.
_SWING_VOLTAGE_PU = 0.15


class Memory(Record):
    held: bool
    age_ticks: int
    calm_ticks: int
    v1: complex
    i1: complex
    currents: Annotated[Complexes, 3]
    swing_a: float  # the least that a close three-phase fault ahead would draw, as a swing has shown it


@stage
def voltage_is_healthy(phasors: Phasors, ratings: Ratings) -> bool:
    return size(phasors.v1) > 0.8 * ratings.voltage_v and size(phasors.v2) < 0.06 * ratings.voltage_v


@stage
def remember(memory: Memory, phasors: Phasors, ago: int) -> None:
    """At the start of a disturbance. One that follows another keeps the memory from before both."""
    memory.calm_ticks = 0
    if memory.held or phasors.count < TICKS + ago:
        return
    memory.held, memory.age_ticks = True, 0
    for phase in range(3):
        memory.currents[phase] = current(phasors, phase, ago)
    memory.v1 = sequences(voltage(phasors, 0, ago), voltage(phasors, 1, ago), voltage(phasors, 2, ago))[1]
    memory.i1 = sequences(memory.currents[0], memory.currents[1], memory.currents[2])[1]


@stage
def keep_memory(memory: Memory, phasors: Phasors, started: bool, ratings: Ratings) -> None:
    """Forget once all is calm again. Remember if the voltage collapses unseen, as it can in a swing."""
    if not memory.held:
        ago = TICKS + LEAD_TICKS
        if size(voltage(phasors, 0, ago)) - size(voltage(phasors, 0, 0)) > 0.25 * ratings.voltage_v:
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
    """Such a fault draws |I + V/Zs| at any angle of the swing: more than |I| if the reactance is positive."""
    if not swinging:
        memory.swing_a = 0.0
        return
    ahead = dot(phasors.v1, phasors.i1 * ratings.line_ohm) > 0
    if ahead and size(phasors.v1) > _SWING_VOLTAGE_PU * ratings.voltage_v:
        memory.swing_a = max(memory.swing_a, size(phasors.i1))
