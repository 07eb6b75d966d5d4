"""The fast path's work on each sample of a disturbance: direction, loop and fit."""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, NO_LOOP, Estimate, clear, copy
from relay_core.base.ratings import Ratings
from relay_core.base.records import Record
from relay_core.estimating.fast.blur import Blur, grow_blurred
from relay_core.estimating.fast.cvt import Cvt
from relay_core.estimating.fast.direction import Energy, find_direction
from relay_core.estimating.fast.fit import FastFit, begin_fit, fit_loop
from relay_core.estimating.fast.onset import Onset, follow_onset, is_sustained
from relay_core.estimating.fast.selection import HEALTHY_PAIR, select_loop
from relay_core.estimating.fast.window import Window, grow
from relay_core.measuring.disturbance import Disturbance
from relay_core.measuring.rows import Rows, phases_of

# Of the window's rows, the most that may rest on bridged samples.
_MOST_GUESSED = 0.25
# Bridging is least true just where a fault's first samples are lost.
_GUESSED_BOUND_GAIN = 2.0
# Of the fault's current, squared: half of what a fault of one phase puts in the zero sequence.
_LEAST_EARTH = (1 / 6) ** 2
# The later window has fewer rows. A bound this much smaller shows that ringing made the first one's.
_SURER = 0.5


class Fast(Record):
    energy: Energy
    window: Window
    cvt: Cvt
    onset: Onset
    fit: FastFit
    estimate: Estimate
    loop: int
    blurred_fit: FastFit
    blurred_estimate: Estimate
    # On a double circuit a pair may be one phase of each circuit, and only this one's earth loop reads true.
    own_fit: FastFit
    own_estimate: Estimate
    own_loop: int
    guessed_rows: int
    corrupt: bool  # a sample in the window is
    decisive: bool  # the estimate is fit to trip on
    blur: Blur


@stage
def follow_step(
    fast: Fast, rows: Rows, disturbance: Disturbance, guessed: bool, corrupt: bool, ratings: Ratings
) -> None:
    if disturbance.age == 0:
        fast.loop, fast.guessed_rows = NO_LOOP, 0
        fast.corrupt &= disturbance.span > 0
        begin_fit(fast.fit)
        begin_fit(fast.own_fit)
        begin_fit(fast.blurred_fit)
    fast.guessed_rows += guessed
    fast.corrupt |= corrupt
    fast.decisive = False
    clear(fast.estimate)
    clear(fast.own_estimate)
    find_direction(fast.energy, disturbance, ratings)
    blurred = False
    if grow(fast.window, rows, disturbance, fast.cvt, ratings):
        fast.loop = select_loop(fast.window, HEALTHY_PAIR, ratings)
        blurred = fast.blur.count > 0 and grow_blurred(fast.blur, fast.window, rows, fast.cvt, ratings)
    if not ratings.adaptive:
        return
    follow_onset(fast.onset, rows, fast.window.change_rows, disturbance.age, ratings)
    if fast.loop == NO_LOOP or fast.corrupt:
        return
    fit_loop(fast.fit, fast.window, fast.loop, ratings, fast.estimate)
    if blurred:
        _fit_blurred(fast, ratings)
    if fast.guessed_rows:
        fast.estimate.bound_pu *= _GUESSED_BOUND_GAIN
    elif ratings.coupled and fast.loop >= 3:
        _fit_own_phase(fast, ratings)
    measured = not guessed and fast.guessed_rows <= _MOST_GUESSED * disturbance.age
    # A fault's change lasts, and that of a bad sample does not.
    lasting = disturbance.size >= 1 and is_sustained(fast.onset, fast.loop)
    fast.decisive = measured and lasting and fast.energy.direction == FORWARD


@stage
def _fit_blurred(fast: Fast, ratings: Ratings) -> None:
    first, second = fast.estimate, fast.blurred_estimate
    fit_loop(fast.blurred_fit, fast.blur.window, fast.loop, ratings, second)
    if second.direction == first.direction == FORWARD and second.bound_pu < _SURER * first.bound_pu:
        copy(second, first)


@stage
def _fit_own_phase(fast: Fast, ratings: Ratings) -> None:
    """Of two phases to earth one reads too near by their common resistance, so all of that is error."""
    sums, estimate = fast.window.sums, fast.own_estimate
    first, second = phases_of(fast.loop)
    fast.own_loop = first if sums[first].fault_squared > sums[second].fault_squared else second
    own = sums[fast.own_loop]
    if fast.window.earth_squared > _LEAST_EARTH * own.fault_squared:
        fit_loop(fast.own_fit, fast.window, fast.own_loop, ratings, estimate)
        fault_ohm = estimate.r_ohm - estimate.l_henry / ratings.l1_henry * ratings.r1_ohm
        estimate.bound_pu += abs(fault_ohm) * math.sqrt(own.current_squared / own.dd)
