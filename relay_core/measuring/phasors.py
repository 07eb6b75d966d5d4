"""One-cycle phasors. Rows are summed into 16 ticks for each tracked cycle, and a DFT runs over the last 16.

A tick is a weighted mean of the rows, with a quadratic spline three ticks long as the weight. With a plain
mean, a line's ringing near the 15th or 17th harmonic would alias onto the fundamental.
"""

import cmath
import math
from typing import Annotated

import numpy as np

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.base.records import Complexes, Floats, Record
from relay_core.config import RelayConfig
from relay_core.measuring.rows import COLUMNS, CURRENT, MUTUAL, SLOPE, VOLTAGE, Rows, phases_of

TICKS = 16
TICKS_KEPT = 4 * TICKS
# Physical: a step takes this time to pass through the one-cycle window and its smoothing filter, so phasors
# count as settled only after it.
WINDOW_TICKS = TICKS + 3
VOLTAGES, CURRENTS = 0, 3  # the first channel of each
_TWIDDLE = np.exp(-1j * math.tau * np.arange(TICKS) / TICKS) * 2 / TICKS


class Phasors(Record):
    """Peak values, whose reference angle turns at the tracked frequency so that steady ones stand still."""

    twiddle: Annotated[Complexes, TICKS]
    turn: complex  # Each phase leads the next by this: 120°, or -120° with the rotation A-C-B.
    period: float  # samples
    filled: float  # The share of the present tick that has passed.
    partial: Annotated[Floats, 3, 3, COLUMNS]  # the sums so far for the three overlapping ticks
    begun: int
    ticks: Annotated[Floats, TICKS, 3, COLUMNS]
    tick_samples: Annotated[Floats, TICKS]
    count: int
    rows: Annotated[Complexes, 3, COLUMNS]
    # The recent phasors of va to ic. The currents are free of their decaying offset.
    channels: Annotated[Complexes, TICKS_KEPT, 6]
    v0: complex
    v1: complex
    v2: complex
    i0: complex
    i1: complex
    i2: complex


def configure(phasors: Phasors, config: RelayConfig, ratings: Ratings) -> None:
    phasors.turn = cmath.rect(1, (-1 if config.rotation_acb else 1) * math.tau / 3)
    # A sinusoid's amplitude is reduced by the trapezoidal rule, by holding each row for a sample, and by the
    # spline. The DFT's weights make up for all three.
    sample_rad, tick_rad = math.tau / ratings.samples_per_cycle, math.pi / TICKS
    gain = math.sin(sample_rad) / sample_rad * (math.sin(tick_rad) / tick_rad) ** 3
    phasors.twiddle[:] = _TWIDDLE / gain
    phasors.period = phasors.period or ratings.samples_per_cycle


@stage
def gather(phasors: Phasors, rows: Rows, left: float) -> float:
    """Add this sample's row to the present tick. A row can straddle the end of a tick.

    `left` is the share of the row that is still to be added. If the tick ends within it, the share that
    remains for the next tick is returned, and otherwise -1.
    """
    room = (1 - phasors.filled) * phasors.period / TICKS
    start, end = phasors.filled, phasors.filled + min(left, room) * TICKS / phasors.period
    phasors.filled = end
    # The integrals, over this part of the tick, of the spline's last, middle and first third.
    closing, opening = ((1 - start) ** 3 - (1 - end) ** 3) * (1 / 6), (end**3 - start**3) * (1 / 6)
    middle = end - start - closing - opening
    for quantity in range(3):
        for phase in range(COLUMNS):
            phasors.partial[0, quantity, phase] += closing * rows.phase[quantity, phase]
            phasors.partial[1, quantity, phase] += middle * rows.phase[quantity, phase]
            phasors.partial[2, quantity, phase] += opening * rows.phase[quantity, phase]
    return left - room if left >= room else -1.0


@stage
def close_tick(phasors: Phasors, ratings: Ratings) -> bool:
    """Store the finished tick and renew the phasors. Returns False until a whole cycle has been gathered."""
    slot = phasors.count % TICKS
    # The first two ticks are incomplete, since their splines began before the stream. They are overwritten.
    phasors.count += phasors.begun == 2
    phasors.begun = min(phasors.begun + 1, 2)
    phasors.filled = 0.0
    phasors.tick_samples[slot] = phasors.period / TICKS
    for quantity in range(3):
        for phase in range(COLUMNS if quantity == SLOPE else 3):
            rise = phasors.partial[0, quantity, phase] - phasors.ticks[slot, quantity, phase]
            phasors.ticks[slot, quantity, phase] = phasors.partial[0, quantity, phase]
            phasors.partial[0, quantity, phase] = phasors.partial[1, quantity, phase]
            phasors.partial[1, quantity, phase] = phasors.partial[2, quantity, phase]
            phasors.partial[2, quantity, phase] = 0.0
            total = phasors.rows[quantity, phase] + rise * phasors.twiddle[slot]
            if slot == TICKS - 1:  # The sum is made anew once a cycle, so that rounding cannot build up.
                total = 0j
                for tick in range(TICKS):
                    total += phasors.ticks[tick, quantity, phase] * phasors.twiddle[tick]
            phasors.rows[quantity, phase] = total
    if phasors.count < TICKS:
        return False
    # This is a mimic filter: the current's drop along the line has almost no decaying offset, so the current
    # is taken as that drop over the line's impedance.
    reactance_ohm = ratings.line_ohm.imag * ratings.samples_per_cycle / phasors.period
    admittance = complex(ratings.r1_ohm, -reactance_ohm) * (1 / (ratings.r1_ohm**2 + reactance_ohm**2))
    now = phasors.count % TICKS_KEPT
    for phase in range(3):
        drop = ratings.r1_ohm * phasors.rows[CURRENT, phase] + ratings.l1_henry * phasors.rows[SLOPE, phase]
        phasors.channels[now, phase] = phasors.rows[VOLTAGE, phase]
        phasors.channels[now, 3 + phase] = drop * admittance
    phasors.v0, phasors.v1, phasors.v2 = sequences(phasors, VOLTAGES, 0)
    phasors.i0, phasors.i1, phasors.i2 = sequences(phasors, CURRENTS, 0)
    return True


@stage
def voltage(phasors: Phasors, phase: int, ticks_ago: int) -> complex:
    return complex(phasors.channels[(phasors.count - ticks_ago) % TICKS_KEPT, phase])


@stage
def current(phasors: Phasors, phase: int, ticks_ago: int) -> complex:
    return complex(phasors.channels[(phasors.count - ticks_ago) % TICKS_KEPT, 3 + phase])


@stage
def induced_voltage(phasors: Phasors, ratings: Ratings) -> complex:
    """The voltage Z0m·I0 that a parallel line induces along the whole of this one."""
    return complex(ratings.l1_henry * phasors.rows[SLOPE, MUTUAL])


@stage
def parallel_current_a(phasors: Phasors, ratings: Ratings) -> float:
    """The size of a parallel line's I0."""
    return size(induced_voltage(phasors, ratings)) / ratings.mutual_ohm if ratings.mutual_ohm else 0.0


@stage
def positive_voltage(phasors: Phasors, ago: int) -> complex:
    return sequences(phasors, VOLTAGES, ago)[1]


@stage
def loop_voltage(phasors: Phasors, loop: int, ticks_ago: int) -> complex:
    first, second = phases_of(loop)
    return voltage(phasors, first, ticks_ago) - (loop >= 3) * voltage(phasors, second, ticks_ago)


@stage
def loop_current(phasors: Phasors, loop: int) -> complex:
    first, second = phases_of(loop)
    return current(phasors, first, 0) - (loop >= 3) * current(phasors, second, 0)


@stage
def phase_current_a(phasors: Phasors, loop: int) -> float:
    """The size of the current that circulates in the loop. A pair's loop current counts it twice."""
    return size(loop_current(phasors, loop)) / (1 + (loop >= 3))


@stage
def sequences(phasors: Phasors, first: int, ticks_ago: int) -> tuple[complex, complex, complex]:
    """Zero, positive and negative sequence of the VOLTAGES or the CURRENTS."""
    kept, slot = phasors.channels, (phasors.count - ticks_ago) % TICKS_KEPT
    a, b, c = kept[slot, first], kept[slot, first + 1], kept[slot, first + 2]
    turn, back = phasors.turn, phasors.turn.conjugate()
    return (a + b + c) * (1 / 3), (a + turn * b + back * c) * (1 / 3), (a + back * b + turn * c) * (1 / 3)


@stage
def turned(phasors: Phasors, phasor: complex, thirds: int) -> complex:
    """The phasor, advanced by `thirds` times the angle between two phases: the operator a to that power."""
    thirds %= 3
    return phasor if thirds == 0 else phasor * (phasors.turn if thirds == 1 else phasors.turn.conjugate())


@stage
def size(phasor: complex) -> float:
    """The magnitude. It is faster than abs(), which guards against overflow."""
    return math.sqrt(phasor.real**2 + phasor.imag**2)


@stage
def dot(first: complex, second: complex) -> float:
    return first.real * second.real + first.imag * second.imag


@stage
def cross(first: complex, second: complex) -> float:
    """|first|·|second|·sin of the angle between them, which is positive if the second leads the first."""
    return first.real * second.imag - first.imag * second.real
