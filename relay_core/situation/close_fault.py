"""Remembers on which side of the relay a fault lies that has taken a loop's voltage away.

Such a loop reads no distance, so only its current can tell a fault at the line's terminal from one on the
bus. That is safe at a step out of steady load. Later, a second fault or a swing can give the current any
angle. But a fault does not change sides unless its current changes by a fault's amount.
"""

from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.estimate import ALL_LOOPS, EARTH_LOOPS
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Floats, Record
from relay_core.estimating.cycle.direction import LOW_VOLTAGE_PU
from relay_core.estimating.cycle.line import distortion_v, sound_current_a
from relay_core.measuring.phasors import Phasors, loop_voltage, phase_current_a, size

# Fitted on simulated saturating CTs: a current that is no more than load shows a direction only if it
# exceeds its distortion by this factor.
_CLEAN_RATIO = 3.0


class CloseFault(Record):
    sunk: int  # A bit for each loop whose voltage is low.
    forward: int  # A bit for each of those whose fault has been proved to be forward.
    earlier_a: Annotated[Floats, 6]  # Their currents when they last fed no forward fault, or else 0.


@stage
def watch_close_fault(
    close: CloseFault, phasors: Phasors, faulted: bool, not_forward: int, ratings: Ratings
) -> None:
    """`faulted` says that a voltage may be low. `not_forward` marks the loops with no forward fault."""
    before, close.sunk = close.sunk, 0
    for loop in range(6 * faulted):
        if size(loop_voltage(phasors, loop, 0)) < LOW_VOLTAGE_PU * loop_voltage_v(loop, ratings):
            close.sunk |= 1 << loop
            if not_forward >> loop & 1:
                close.earlier_a[loop] = phase_current_a(phasors, loop)
            elif not before >> loop & 1:
                close.earlier_a[loop] = 0.0
    close.forward &= close.sunk & ~not_forward


@stage
def prove_forward(close: CloseFault, phasors: Phasors, loop: int, evident: bool, ratings: Ratings) -> bool:
    """Whether a loop that is measured as forward may be believed. If so, that is remembered.

    `evident` says that it has a clear distance, or that its fault is the first since steady load.
    """
    if not close.sunk >> loop & 1:
        return True
    least_a = ratings.current_a
    if not (evident or close.earlier_a[loop]):
        least_a = min(least_a, _doubtful_a(close, phasors, loop, ratings))
    if evident or abs(phase_current_a(phasors, loop) - close.earlier_a[loop]) > least_a:
        close.forward |= 1 << loop
    return close.forward >> loop & 1 != 0


@stage
def is_held_down(close: CloseFault, loop: int) -> bool:
    """Whether a loop has had no voltage since it fed a reverse fault, so that this fault may still burn.

    That fault then takes this end's infeed. What flows on to a second fault has any angle against the voltage
    across that one, and its offset is slow to decay. So the loop can read any distance.
    """
    return bool(close.sunk >> loop & 1 and close.earlier_a[loop] > 0)


@stage
def _doubtful_a(close: CloseFault, phasors: Phasors, loop: int, ratings: Ratings) -> float:
    """The most current that this loop may show without a forward fault.

    A CT that an offset has saturated can make one up. So can the load of the sound phases, which divides
    unequally while the far end has a pole open.
    """
    distortion_a = distortion_v(phasors, loop, True, ratings)[0] / size(ratings.line_ohm) / (1 + (loop >= 3))
    three_phase = close.sunk | EARTH_LOOPS == ALL_LOOPS
    return max(_CLEAN_RATIO * distortion_a, 0.0 if three_phase else sound_current_a(phasors, loop))
