"""Detects a through fault in a bay with two breakers, whose current enters at one CT and leaves at the other.

The line's current is the sum of those CTs. If one of them saturates, its error appears in the sum and can
look like a forward fault. But a CT is accurate for the first milliseconds, and again for a part of each
cycle. A large through current at those times shows that the fault is behind the relay. A fault on the line is
fed through both CTs, so it ends the through current.
"""

import math

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.base.records import Floats, Record
from relay_core.config import RelayConfig
from relay_core.estimating.cycle.selection import MOST_LOAD_PU
from relay_core.measuring.memory import HEALTHY_PU
from relay_core.measuring.phasors import TICKS, Phasors, size, voltage

# Fitted on simulated bays: a through current is a fault's if it exceeds the usual one by this much. A CT does
# not saturate on less.
_LEAST_RISE_PU = 0.5
# Physical: the restraint for a through fault lasts this long after its current was last seen, since a
# saturating CT may show it only once in a cycle.
_HOLD_CYCLES = 1.25
# Physical: the peaks of the through current and the line's current decay with this time constant, which
# carries them across a current zero.
_PEAK_CYCLES = 2
# Physical: the usual through current follows the present one with this time constant while the voltage is
# healthy. It is longer than a distant fault's offset lasts.
_USUAL_CYCLES = 25
# Physical: while a CT is saturated the through current cannot be measured. It is taken to reach up to this
# multiple of its last peak, since a full offset doubles a current.
_UNSEEN_RATIO = 2.0


class ThroughFault(Record):
    current_gain: float
    decay: float  # The peaks are multiplied by this on each sample.
    hold_samples: int
    summed: bool  # The samples have come with a through current.
    through_peak_a: float
    line_peak_a: float
    usual_a: float  # The peak of the load that passes through the bay.
    usual_known: bool
    voltage_healthy: bool
    until_sample: int  # The fault counts as present before this sample.


def configure(through: ThroughFault, config: RelayConfig) -> None:
    samples_per_cycle = config.sample_rate_hz / config.nominal_frequency_hz
    through.current_gain = abs(config.front_end.current_gain)
    through.decay = math.exp(-1 / (_PEAK_CYCLES * samples_per_cycle))
    through.hold_samples = round(_HOLD_CYCLES * samples_per_cycle)


@stage
def watch_through_current(
    through: ThroughFault, through_a: float, newest: Floats, behind: bool, sample: int, ratings: Ratings
) -> None:
    """On each sample, start or prolong the restraint. The currents come in the stream's units.

    `behind` says that the directional element sees a reverse fault. A fault on the line may also send some
    current on through the bay, so otherwise the through current must exceed the line's.
    """
    present = sample < through.until_sample
    if not abs(through_a) < math.inf:  # A lost sample does not show that the fault has gone.
        through.until_sample += present
        return
    through.summed = True
    through_a = through.current_gain * abs(through_a)
    line_a = through.current_gain * max(abs(newest[3]), abs(newest[4]), abs(newest[5]))
    through.through_peak_a = max(through_a, through.decay * through.through_peak_a)
    through.line_peak_a = max(line_a, through.decay * through.line_peak_a)
    rise_a = through_a - (through.usual_a if through.usual_known else MOST_LOAD_PU * ratings.current_a)
    least_a = _LEAST_RISE_PU * ratings.current_a
    # Once its offset has gone, a weak fault's current may hide in the load. The voltage still shows it.
    seen_a = through_a if present and not through.voltage_healthy else rise_a
    # The restraint is prolonged only while a saturated CT could explain the line's current.
    doubted = through.line_peak_a < possible_through_a(through) if present else behind
    if seen_a > max(least_a, through.line_peak_a) or (rise_a > least_a and doubted):
        through.until_sample = sample + through.hold_samples


@stage
def forget_through_current(through: ThroughFault) -> None:
    """Call this when the current is no longer a sum of CTs. A restraint that is on runs out by itself."""
    through.summed = through.usual_known = False
    through.through_peak_a = through.line_peak_a = 0.0


@stage
def learn_through_load(through: ThroughFault, phasors: Phasors, ratings: Ratings) -> None:
    """On each tick, track the load that passes through the bay. It may be more than the line's rating."""
    healthy = phasors.count >= TICKS
    for phase in range(3 if ratings.three_phase else 1):
        healthy &= size(voltage(phasors, phase, 0)) > HEALTHY_PU * ratings.voltage_v
    through.voltage_healthy = healthy
    if healthy and through.usual_known:
        through.usual_a += (through.through_peak_a - through.usual_a) / (_USUAL_CYCLES * TICKS)
    elif healthy:
        through.usual_a, through.usual_known, through.until_sample = through.through_peak_a, True, 0


@stage
def possible_through_a(through: ThroughFault) -> float:
    """The largest through current that a saturated CT may be hiding."""
    return _UNSEEN_RATIO * through.through_peak_a
