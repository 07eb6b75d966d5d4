"""Phase preference: which loop is measured in a network whose star point is isolated or compensated.

A single earth fault in such a network shifts all three voltages alike, draws little current, and need not be
cleared. Faults are therefore measured between phases. A second earth fault on another phase is a
cross-country fault: a short circuit through the earth, which ends once either of the two places is cut off.
So that only one is, every relay that carries its current measures the same preferred phase, and no other
loop.
"""

from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.estimate import ALL_LOOPS, EARTH_LOOPS, NO_LOOP
from relay_core.base.ratings import Ratings
from relay_core.base.records import Ints, Record
from relay_core.config import RelayConfig
from relay_core.estimating.cycle.line import RETURNING_SHARE
from relay_core.estimating.cycle.selection import lone_phase
from relay_core.measuring.memory import UNBALANCED_PU
from relay_core.measuring.phasors import TICKS, Phasors, current, dot, size, turned, voltage

# Physical: the network counts as having an earth fault above this V0, which is more than unequal capacitances
# give a well-damped network, and a third of the least that two earth faults leave.
DISPLACED_PU = 0.15
# Physical: a lone earth fault leaves V2 below this share of V0. A blown VT fuse makes the two equal.
_MOST_V2_SHARE = 1 / 3
# Physical: with two phases earthed, the voltage of the third exceeds this. In theory it is at least 1.5 pu.
_RAISED_PU = 1.2
# Physical: a phase is remembered as earthed while its voltage is below this. With more, the fault's own
# resistance leaves too little voltage on the other phases for a second fault to follow.
_EARTHED_PU = 0.5
# Physical: an I2 above this shows a short circuit. It takes an earth-fault current of three times as much,
# which is more than any network leaves uncompensated.
_SHORT_CIRCUIT_PU = 0.25
# Physical: above this V2, which is twice what a sound network has, the two earthed phases are found from this
# end's V2. Below it they are found from the far end's, which is worked out from V2 and I2.
_MEASURABLE_PU = 0.02
# Fitted on simulated unearthed networks: the preferred phase is measured once two earth faults have shown for
# this time, since the charging transient of a lone one can pass for them for less.
_CONFIRMING_TICKS = 3 * TICKS // 4
# Physical: where only V2 shows the short circuit, it must lie within 45° of the sound phase's V1, and this is
# that angle's cosine. A coil's current into a lone earth fault puts it 60° from that of both other phases.
_ALIGNED_RATIO = 0.7


class CrossCountry(Record):
    # The preferred phase of two earthed ones, indexed by the sound phase.
    preferred_by_sound: Annotated[Ints, 3]
    displaced: bool
    first: int  # The phase that was earthed alone, or NO_LOOP.
    sound: int  # The third phase while two are earthed, or NO_LOOP.
    ticks: int  # For this long the same phases have been earthed.
    confirmed: bool
    preferred: int  # The phase to measure while a short circuit's current passes through the earth.
    barred_loops: int  # A bit for each loop that may not trip.


def configure(cross: CrossCountry, config: RelayConfig) -> None:
    for sound in range(3):
        one, other = ("ABC"[(sound + step) % 3] for step in (1, 2))
        order = config.phase_preference
        # A cyclic order names each pair side by side, and its first phase again at its end.
        ahead = one + other in order if len(order) > 3 else order.index(one) < order.index(other)
        cross.preferred_by_sound[sound] = "ABC".index(one if ahead else other)
    if config.earthing == "solid" or not cross.displaced:
        cross.first = cross.sound = cross.preferred = NO_LOOP
        cross.displaced, cross.barred_loops = False, EARTH_LOOPS * (config.earthing != "solid")


@stage
def is_displacement(phasors: Phasors) -> bool:
    """Whether the unbalance is a shift of the star point, which leaves phase-to-phase voltages alone."""
    return size(phasors.v2) < _MOST_V2_SHARE * size(phasors.v0)


@stage
def watch_cross_country(cross: CrossCountry, phasors: Phasors, ratings: Ratings) -> None:
    cross.displaced = size(phasors.v0) > DISPLACED_PU * ratings.voltage_v
    far_v2 = phasors.v2 - ratings.line_ohm * phasors.i2
    heavy = size(phasors.i2) > _SHORT_CIRCUIT_PU * ratings.current_a
    shorted = heavy or max(size(phasors.v2), size(far_v2)) > UNBALANCED_PU * ratings.voltage_v
    sound = NO_LOOP
    if cross.displaced and shorted:
        measurable = size(phasors.v2) > _MEASURABLE_PU * ratings.voltage_v
        negative_v, earthed = (phasors.v2, NO_LOOP) if measurable else (far_v2, cross.first)
        sound = _sound_phase(phasors, negative_v, earthed, heavy, ratings)
    else:
        cross.first = _earthed_phase(phasors, ratings) if cross.displaced else NO_LOOP
    preferred = NO_LOOP
    if shorted and _passes_through_earth(phasors, sound != NO_LOOP, ratings):
        preferred = (
            _solidly_earthed(phasors, ratings) if sound == NO_LOOP else cross.preferred_by_sound[sound]
        )
    same = sound == cross.sound and (sound != NO_LOOP or preferred == cross.preferred != NO_LOOP)
    cross.ticks, cross.sound, cross.preferred = cross.ticks + 1 if same else 0, sound, preferred
    cross.confirmed, cross.barred_loops = cross.ticks >= _CONFIRMING_TICKS, EARTH_LOOPS
    if preferred != NO_LOOP:
        cross.barred_loops = ALL_LOOPS & ~(cross.confirmed << preferred)


@stage
def _earthed_phase(phasors: Phasors, ratings: Ratings) -> int:
    for phase in range(3):
        if size(voltage(phasors, phase, 0)) < _EARTHED_PU * ratings.voltage_v:
            return phase
    return NO_LOOP


@stage
def _sound_phase(phasors: Phasors, negative_v: complex, earthed: int, heavy: bool, ratings: Ratings) -> int:
    """The sound phase of a cross-country fault, or NO_LOOP. Referred to that phase, V2 is in phase with V1.

    A single earth fault's capacitive current gives the faulted phase such a V2 too. The phase's voltage must
    therefore also have risen. Fault resistance turns V2 by up to 90°, but so much is allowed only with a
    `heavy` current, which cannot be a coil's.
    """
    sound, most = NO_LOOP, 0.0 if heavy else _ALIGNED_RATIO * size(negative_v) * size(phasors.v1)
    for phase in range(3):
        along = dot(turned(phasors, negative_v, phase), turned(phasors, phasors.v1, -phase))
        if phase != earthed and along > most:
            sound, most = phase, along
    raised = sound != NO_LOOP and size(voltage(phasors, sound, 0)) > _RAISED_PU * ratings.voltage_v
    return sound if raised else NO_LOOP


@stage
def _passes_through_earth(phasors: Phasors, floating: bool, ratings: Ratings) -> bool:
    """Whether the short circuit's current passes the relay as a residual current.

    If it does not, both faults lie on the same side of the relay, and the loop between their phases is
    measured. A `floating` star point also passes the current of a capacitance or a coil, at right angles to
    V0. Two earth faults draw theirs nearly in line with V0, so only that part of a small current counts.
    """
    zero_a = size(phasors.i0)
    if floating and zero_a < _SHORT_CIRCUIT_PU * ratings.current_a:
        zero_a = abs(dot(phasors.i0, phasors.v0)) / size(phasors.v0)
    most_a = max(size(current(phasors, 0, 0)), size(current(phasors, 1, 0)), size(current(phasors, 2, 0)))
    return 3 * zero_a > max(RETURNING_SHARE * most_a, ratings.min_current_a)


@stage
def _solidly_earthed(phasors: Phasors, ratings: Ratings) -> int:
    """The phase of a short circuit to earth that raises no other phase, or NO_LOOP.

    The star point must then be earthed after all, as it is while a switch bypasses the coil.
    """
    for phase in range(3):
        if size(voltage(phasors, phase, 0)) > _RAISED_PU * ratings.voltage_v:
            return NO_LOOP
    return lone_phase(phasors, phasors.i2, phasors.i0)
