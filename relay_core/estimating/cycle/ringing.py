"""A second cycle fit for long lines, through a filter that removes the line's ringing.

With a weak source, a long line rings for a tenth of a second, at up to twenty times the fault's voltage. The
line's equation holds for filtered rows too, so the same fit and error bounds are used. The filter only delays
them.
"""

import math

import numpy as np

from relay_core.base.compiling import stage
from relay_core.base.estimate import UNKNOWN, copy
from relay_core.base.ratings import Ratings
from relay_core.base.records import Record
from relay_core.estimating.cycle.path import Cycle, estimate_cycle
from relay_core.measuring.memory import Memory
from relay_core.measuring.phasors import TICKS, Phasors, close_tick
from relay_core.measuring.rows import COLUMNS

# Fitted on simulated long lines: the cycle fit is repeated on filtered samples if the line's quarter-wave
# resonance lies below this multiple of the power frequency, where it disturbs the phasors.
_LONG_LINE_RATIO = 6.0
# Fitted on simulated long lines: the filter against a long line's ringing delays the estimate by this time,
# which it needs to suppress the third harmonic and above.
_DELAY_TICKS = 5
_TAPS = 2 * _DELAY_TICKS + 1
_WINDOW = np.kaiser(_TAPS, 5.0)  # It passes less than a fiftieth from the third harmonic upwards.
_WEIGHTS = _WINDOW / (_WINDOW @ np.cos(math.tau / TICKS * (np.arange(_TAPS) - _DELAY_TICKS)))
# Physical: the filter against ringing passes this share of the second harmonic, which follows from its taps.
_SECOND_HARMONIC_SHARE = float(_WEIGHTS @ np.cos(2 * math.tau / TICKS * (np.arange(_TAPS) - _DELAY_TICKS)))
# Fitted on simulated long lines: the filtered estimate replaces the plain one if its error bound is below
# this share of the plain one's. Noise alone gives both about the same bound.
_SURER_SHARE = 0.5


class Ringing(Record):
    possible: bool
    ticks: int  # This many have been filtered in a row. New settings may turn the filter on in mid-stream.
    phasors: Phasors
    cycle: Cycle


def configure(ringing: Ringing, ratings: Ratings) -> None:
    wave_rad = math.sqrt(max(abs(ratings.wave_squared), abs(ratings.zero_wave_squared)))
    ringing.possible = ratings.adaptive and wave_rad * _LONG_LINE_RATIO > math.pi / 2
    ringing.ticks *= ringing.possible
    ringing.cycle.fit.second_harmonic_share = _SECOND_HARMONIC_SHARE


@stage
def look_again(
    ringing: Ringing,
    cycle: Cycle,
    phasors: Phasors,
    memory: Memory,
    swinging: bool,
    calm: bool,
    ratings: Ratings,
) -> None:
    """Repeat the cycle fit on filtered ticks, and use its results where their error bound is narrower."""
    _filter(ringing, phasors, ratings)
    ringing.ticks += 1
    if ringing.ticks <= TICKS:
        return
    second = ringing.cycle
    second.fit.clipped, second.fit.through_a = cycle.fit.clipped, cycle.fit.through_a
    second.selection.pole_open = cycle.selection.pole_open
    second.selection.one_stopped = cycle.selection.one_stopped
    second.selection.preferred, second.selection.sound = cycle.selection.preferred, cycle.selection.sound
    estimate_cycle(second, ringing.phasors, memory, swinging, calm, ratings)
    own, filtered = cycle.fit.estimates[cycle.selection.loop], second.fit.estimates[second.selection.loop]
    surer = own.direction == UNKNOWN or filtered.bound_pu < _SURER_SHARE * own.bound_pu
    if filtered.direction == UNKNOWN or not surer:
        return
    cycle.selection = second.selection
    for loop in range(6):
        copy(second.fit.estimates[loop], cycle.fit.estimates[loop])
        cycle.fit.resistive_v[loop] = second.fit.resistive_v[loop]


@stage
def _filter(ringing: Ringing, phasors: Phasors, ratings: Ratings) -> None:
    """Filter the latest ticks. The result is numbered as the middle one, so the phasors keep their angles."""
    filtered = ringing.phasors
    for tap in range(_TAPS):
        slot = (phasors.count - 1 - tap) % TICKS
        for quantity in range(3):
            for phase in range(COLUMNS):
                filtered.partial[0, quantity, phase] += _WEIGHTS[tap] * phasors.ticks[slot, quantity, phase]
    filtered.count, filtered.begun, filtered.period = phasors.count - 1 - _DELAY_TICKS, 2, phasors.period
    close_tick(filtered, ratings)
