"""The line in phasors: its voltage drop and earth return, its charging current, and its coupling."""

import math

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.estimating.parallel import is_on_parallel, may_be_earthed
from relay_core.measuring.phasors import (
    TICKS,
    Phasors,
    cross,
    current,
    dot,
    induced_voltage,
    loop_current,
    parallel_current_a,
    size,
    voltage,
)
from relay_core.measuring.rows import drop_v, loop_row, phases_of

# Fitted on simulated series capacitors: the relay allows for this multiple of a series capacitor's steady
# voltage, since its subharmonic ringing with the sources adds to that.
CAPACITOR_MARGIN_GAIN = 1.3
# Fitted on simulated faults: the allowance for an unknown line capacitance is worked out at this multiple of
# the measured distance, since the fault is farther than it reads and C0 may be larger than assumed.
_CHARGING_MARGIN_GAIN = 1.2
# Fitted on simulated faults: the allowance for the line's capacitance stops growing at this distance, since a
# farther fault lies on other lines.
_FARTHEST_PU = 2.0
# Fitted on simulated faults: beside a second fault, an earth loop is measured only if at least this share of
# its current returns through the earth. With less, the phase may be touching another phase.
RETURNING_SHARE = 0.45
# Physical: in a swing, an earth loop is measured only if at least this share of its current returns through
# the earth, which is as much as an untransposed line makes out of a balanced current.
_SWING_RETURNING_SHARE = 0.2
# Physical: two shorted phases count as earthed if their common voltage is below this, or in an unearthed
# network if V0 is above it. The common voltage is 0 with earth and 0.5 pu without, and V0 is the reverse.
EARTHED_PAIR_PU = 0.25
# Physical: on a double circuit, a phase with this share of a faulted one's current is faulted on this circuit
# too. A fault on the other circuit within 80 % of the line sends less through this one.
_OWN_CIRCUIT_SHARE = 0.7
# Physical: two phases that are faulted at one place have voltages within this factor of each other.
_PARTNER_VOLTAGE_RATIO = 1.5


@stage
def line_drop(phasors: Phasors, loop: int, ratings: Ratings) -> complex:
    """The voltage that a bolted fault at the remote bus would leave in this loop at these currents."""
    drop = ratings.line_ohm * loop_current(phasors, loop)
    return drop + _earth_ohm(ratings) * phasors.i0 + induced_voltage(phasors, ratings) if loop < 3 else drop


@stage
def closes_as_named(phasors: Phasors, loop: int) -> bool:
    """Whether an earth loop's current returns through the earth, as that loop assumes.

    A phase that touches another one here and the earth elsewhere has a voltage that says nothing of a
    distance.
    """
    own = loop_current(phasors, loop)
    return loop >= 3 or 3 * dot(phasors.i0, own) > RETURNING_SHARE * dot(own, own)


@stage
def returns_through_pair(phasors: Phasors, phase: int, pair: int) -> bool:
    """Whether a phase's current comes back in the other phase of a pair.

    Any residual current is then the third phase's, and says nothing of this one.
    """
    if phase not in phases_of(pair):
        return False
    first, second = phases_of(pair)
    left_a = size(current(phasors, first, 0) + current(phasors, second, 0))
    return left_a < RETURNING_SHARE * size(current(phasors, phase, 0))


@stage
def is_pair_earthed(phasors: Phasors, pair: int, ratings: Ratings) -> bool:
    """Whether two shorted phases touch earth nearby, which their common voltage shows."""
    first, second = phases_of(pair)
    common_v = size(voltage(phasors, first, 0) + voltage(phasors, second, 0)) / 2
    return common_v < EARTHED_PAIR_PU * ratings.voltage_v


@stage
def is_shorted_at_both_ends(phasors: Phasors, loop: int) -> bool:
    """Whether an earth loop's current opposes the earth current, as one that is only induced does.

    That is all that flows in a phase which is earthed both behind the relay and farther along the line.
    """
    own = loop_current(phasors, loop)
    return loop < 3 and 3 * dot(phasors.i0, own) < -RETURNING_SHARE * dot(own, own)


@stage
def is_earthed_in_swing(phasors: Phasors, loop: int) -> bool:
    """Whether the loop's current returns through the earth, as `closes_as_named` asks, but during a swing.

    The swing's own current has any angle to the fault's, so only the sizes are compared.
    """
    return 3 * size(phasors.i0) > _SWING_RETURNING_SHARE * size(loop_current(phasors, loop))


@stage
def sound_current_a(phasors: Phasors, loop: int) -> float:
    """The current of the phase outside a phase-to-phase loop, or between the two outside an earth loop."""
    if loop >= 3:
        return size(current(phasors, (loop - 1) % 3, 0))
    return size(loop_current(phasors, 3 + (loop + 1) % 3)) / math.sqrt(3)


@stage
def distortion_v(phasors: Phasors, loop: int, of_drop: bool, ratings: Ratings) -> tuple[float, float]:
    """The distortion and the DC offset of the loop's voltage, or with `of_drop` of the line's drop.

    The distortion is all that is neither fundamental nor offset, as √2 times its RMS value.
    """
    squares, total, fundamental = 0.0, 0.0, 0j
    for tick in range(TICKS):
        y, a, b = loop_row(phasors.ticks[tick], loop, ratings)
        value_v = drop_v(a, b, ratings) if of_drop else y
        squares, total = squares + value_v**2, total + value_v
        fundamental += value_v * phasors.twiddle[tick]
    fundamental_v = size(fundamental) / size(phasors.twiddle[0]) * 2 / TICKS
    return math.sqrt(max(2 * (squares - total**2 / TICKS) / TICKS - fundamental_v**2, 0.0)), total / TICKS


@stage
def second_harmonic_v(phasors: Phasors, loop: int, ratings: Ratings) -> float:
    """The second harmonic in the line's drop, which is the mark of a CT that an offset saturates."""
    total = 0j
    for tick in range(TICKS):
        _, a, b = loop_row(phasors.ticks[tick], loop, ratings)
        total += drop_v(a, b, ratings) * phasors.twiddle[2 * tick % TICKS]
    return size(total)


@stage
def _earth_ohm(ratings: Ratings) -> complex:
    """Z0 - Z1."""
    return complex(ratings.earth_r_per_s, ratings.omega * ratings.earth_l_pu) * ratings.l1_henry


@stage
def zero_sequence_ohm(ratings: Ratings) -> complex:
    return ratings.line_ohm + _earth_ohm(ratings)


@stage
def charging_voltage(phasors: Phasors, loop: int, position: float, ratings: Ratings) -> complex:
    """What the line's capacitance adds to the voltage of a bolted fault.

    In each sequence, the voltage at x is V·cosh γx - m·D·sinh(γx)/γx.
    """
    squared_pu = ratings.charging_ratio * position**2
    cosh, sinhc = _wave(ratings.wave_squared * squared_pu)
    added = line_drop(phasors, loop, ratings) * position * (sinhc - cosh)
    if loop < 3:
        zero_cosh, zero_sinhc = _wave(ratings.zero_wave_squared * squared_pu)
        zero_drop = zero_sequence_ohm(ratings) * phasors.i0 * position
        added += zero_drop * (zero_sinhc - sinhc) - phasors.v0 * (zero_cosh - cosh)
    return added * cosh.conjugate() * (1 / dot(cosh, cosh))


@stage
def _wave(squared: complex) -> tuple[complex, complex]:
    """cosh γx and sinh(γx)/γx, from (γx)²."""
    cosh = 1 + squared * (1 / 2 + squared * (1 / 24 + squared * (1 / 720)))
    return cosh, 1 + squared * (1 / 6 + squared * (1 / 120 + squared * (1 / 5040)))


@stage
def charging_pu(phasors: Phasors, loop: int, position: float, polarising: complex, ratings: Ratings) -> float:
    """How much too near the line's capacitance can make an earth fault read, most with a weak source."""
    if loop >= 3 or position <= 0:
        return 0.0
    added = charging_voltage(phasors, loop, min(_CHARGING_MARGIN_GAIN * position, _FARTHEST_PU), ratings)
    return max(-cross(polarising, added) / cross(polarising, line_drop(phasors, loop, ratings)), 0.0)


@stage
def without_charging(
    phasors: Phasors, loop: int, reading: float, polarising: complex, ratings: Ratings
) -> tuple[float, complex]:
    """Correct a reading for the line's set capacitance.

    Returns the true position, and the voltage that the charging current adds for a fault there.
    """
    across, position, added = cross(polarising, line_drop(phasors, loop, ratings)), reading, 0j
    # The position is limited to this line, since the capacitance of those beyond it is not known.
    for _ in range(3):
        added = charging_voltage(phasors, loop, min(max(position, 0.0), 1.0), ratings)
        position = reading - cross(polarising, added) / across
    return position, added


@stage
def unseen_drop_v(phasors: Phasors, loop: int, ratings: Ratings) -> float:
    """The most by which the voltage of a fault beyond the remote bus can be lower than the line's drop.

    A series capacitor there lowers it. So does a parallel line that is earthed outside its CTs.
    """
    unlimited_v = CAPACITOR_MARGIN_GAIN * ratings.beyond_ohm * size(loop_current(phasors, loop))
    # The varistor limits each phase's capacitor voltage to a square wave, whose fundamental is 4/π of its
    # height.
    capacitor_v = min(unlimited_v, 4 / math.pi * ratings.protective_v * (1 + (loop >= 3)))
    earthed = loop < 3 and may_be_earthed(_parallel_share(phasors, ratings))
    return capacitor_v + earthed * ratings.earthed_ohm * size(phasors.i0)


@stage
def has_partner(phasors: Phasors, phase: int, recent: bool, least_a: float) -> bool:
    """Whether a second phase may be faulted on this circuit of a double circuit.

    The voltages are those of both circuits, so only the currents can rule that out. They can do so only at
    a `recent` fault, before the machines swing. Later any current above `least_a` may be a fault's.
    """
    partner = False
    for other in ((phase + 1) % 3, (phase + 2) % 3):
        sunk = size(voltage(phasors, other, 0)) < _PARTNER_VOLTAGE_RATIO * size(voltage(phasors, phase, 0))
        other_a = size(current(phasors, other, 0))
        partner |= sunk and other_a > (
            _OWN_CIRCUIT_SHARE * size(current(phasors, phase, 0)) if recent else least_a
        )
    return partner


@stage
def is_induced(phasors: Phasors, loop: int, ratings: Ratings) -> bool:
    """Whether this is an earth loop, and the earth fault is on the parallel line."""
    return loop < 3 and is_on_parallel(_parallel_share(phasors, ratings))


@stage
def _parallel_share(phasors: Phasors, ratings: Ratings) -> float:
    return parallel_current_a(phasors, ratings) / size(phasors.i0)
