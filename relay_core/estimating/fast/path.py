"""The fast path on each sample of a disturbance: it finds the direction, selects the loop, and fits it.

The faulted loop is fitted in up to three ways, and the fit with the narrowest error bound is the estimate:

- The plain fit uses the first window, which starts at the step.
- The same fit runs on the second window, which is free of fast ringing and of a test set's jump of current.
- The CVT fit uses the first window, after removing whatever a CVT's transient could explain.
"""

import math
from collections.abc import Sequence
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.estimate import ASYMMETRY_SHARE, FORWARD, INDUCED_PU, NO_LOOP, Estimate, clear, copy
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Record
from relay_core.config import RelayConfig
from relay_core.estimating.fast import cvt, fit, jump, second_window, shapes, window
from relay_core.estimating.fast.capacitor import Capacitor, charge
from relay_core.estimating.fast.consistency import Narrowest, forget, hold_to
from relay_core.estimating.fast.direction import Energy, find_direction
from relay_core.estimating.fast.distortion import is_clean, measure_distortion, sinusoid_tables
from relay_core.estimating.fast.fit import FastFit, fit_loop
from relay_core.estimating.fast.jump import Jump, follow_jump, may_have_jumped
from relay_core.estimating.fast.second_window import Prefilter, grow_second, restart_second
from relay_core.estimating.fast.selection import HEALTHY_PAIR_SHARE, is_earthed, is_three_phase, select_loop
from relay_core.estimating.fast.window import Window, add_row, empty
from relay_core.measuring.disturbance import Disturbance
from relay_core.measuring.rows import Rows, build, loop_row, phases_of

# Physical: the fast path leaves out this many rows at the start of a disturbance, since a merging unit's own
# filter smears the step over about so many.
_SKIPPED_ROWS = 2
# Fitted on simulated faults with lost samples: the fast path's error bound is multiplied by this if its
# window holds bridged samples, which are least true just where a fault begins.
_BRIDGED_GAIN = 2.0
# Fitted on simulated cables: the second low-pass window's estimate is used only if its error bound is below
# this share of the first window's, since it rests on fewer samples.
_SURER_SHARE = 0.5
# Physical: a jump of current restarts the second low-pass window only within this time of the step, by when a
# merging unit's filter has passed any jump on.
_JUMP_CYCLES = 0.25
# Physical: a CVT's transient counts as begun once the voltage has changed by this much. The transient of a
# smaller change is within what the CVT fit allows for a full step.
_FALLEN_PU = 0.1

FIRST, SECOND = range(2)


class Fast(Record):
    change_rows: Rows
    energy: Energy
    jump: Jump
    capacitor: Capacitor
    windows: Annotated[Sequence[Window], 2]
    in_use: int  # The window that selects the loop.
    restarted: bool  # The second window began after a jump of current.
    holds_jump: bool  # The window in use holds a jump of current.
    late: bool  # A CVT's transient had begun before the windows did, so the CVT fit's shapes miss it.
    bridged_rows: int
    loop: int
    estimate: Estimate
    # The plain fit or the CVT fit, whichever lost. Its bound on the resistance may be the narrower.
    runner_up: Estimate
    trial: Estimate
    plain_fit: FastFit
    cvt_fit: FastFit
    plain_narrowest: Narrowest
    cvt_narrowest: Narrowest
    # On a double circuit, two faulted phases may be one on each circuit. Only the earth loop of the phase on
    # this circuit then reads the true distance, so these fields hold its fit.
    own_narrowest: Narrowest
    own_loop: int
    own_estimate: Estimate
    prefilter: Prefilter
    sinusoid: shapes.ShapeFilter
    cvt: cvt.Cvt


def configure(fast: Fast, rows: Rows, config: RelayConfig, ratings: Ratings) -> None:
    fast.change_rows.slope_per_s = rows.slope_per_s
    for each in fast.windows:
        window.configure(each, ratings)
    cvt.configure(fast.cvt, config.may_have_cvt, ratings.samples_per_cycle, fast.windows[FIRST].smoothing)
    second_window.configure(fast.prefilter, ratings)
    jump.configure(fast.jump, ratings)
    shapes.configure(fast.sinusoid, sinusoid_tables(ratings.samples_per_cycle, fast.windows[FIRST].smoothing))
    fit.configure(fast.plain_fit, False, config, ratings)
    fit.configure(fast.cvt_fit, True, config, ratings)


@stage
def follow_step(fast: Fast, rows: Rows, disturbance: Disturbance, bridged: bool, ratings: Ratings) -> None:
    if disturbance.age == 0:
        fast.late = disturbance.span > 0 and _has_fallen(fast.windows[FIRST], ratings)
        _begin(fast)
    fast.bridged_rows += bridged
    clear(fast.estimate)
    clear(fast.runner_up)
    clear(fast.own_estimate)
    find_direction(fast.energy, disturbance, ratings)
    _grow(fast, rows, disturbance, ratings)
    if not ratings.adaptive or fast.loop == NO_LOOP:
        return
    _find_jump(fast, disturbance.age, ratings)
    _fit(fast, ratings)
    if fast.bridged_rows:
        fast.estimate.bound_pu *= _BRIDGED_GAIN
        fast.runner_up.bound_pu *= _BRIDGED_GAIN
    elif ratings.coupled and fast.loop >= 3 and fast.in_use == FIRST:
        _fit_own_phase(fast, ratings)


@stage
def _has_fallen(earlier: Window, ratings: Ratings) -> bool:
    """Whether a voltage had already changed when a further step was noticed, which can take milliseconds."""
    fallen = False
    for loop in range(6):
        change_v = loop_row(earlier.change.output, loop, ratings)[0]
        fallen |= abs(change_v) > _FALLEN_PU * loop_voltage_v(loop, ratings)
    return fallen


@stage
def _begin(fast: Fast) -> None:
    fast.loop, fast.bridged_rows, fast.in_use = NO_LOOP, 0, FIRST
    fast.restarted = fast.holds_jump = False
    empty(fast.windows[FIRST])
    restart_second(fast.prefilter, fast.windows[SECOND])
    forget(fast.plain_narrowest)
    forget(fast.cvt_narrowest)
    forget(fast.own_narrowest)


@stage
def _grow(fast: Fast, rows: Rows, disturbance: Disturbance, ratings: Ratings) -> None:
    first, skipped = fast.windows[FIRST], disturbance.age < _SKIPPED_ROWS
    build(fast.change_rows, disturbance.change)
    follow_jump(fast.jump, rows, fast.change_rows, disturbance.age, ratings)
    if ratings.beyond_ohm:
        charge(fast.capacitor, first, rows, fast.change_rows, disturbance.age, skipped, ratings)
    if skipped:
        return
    add_row(first, rows.phase, fast.change_rows.phase, ratings)
    measure_distortion(fast.sinusoid, first, ratings)
    if fast.cvt.fitted:
        cvt.take_row(fast.cvt, first)
    # A series capacitor's voltage must be followed from the fault's start, so the second window is not used
    # with one.
    if not ratings.beyond_ohm:
        grow_second(fast.prefilter, fast.windows[SECOND], rows, fast.change_rows, ratings)
        if fast.windows[SECOND].rows:
            measure_distortion(fast.sinusoid, fast.windows[SECOND], ratings)
    fast.loop = select_loop(first, HEALTHY_PAIR_SHARE, ratings)


@stage
def _find_jump(fast: Fast, age: int, ratings: Ratings) -> None:
    """Look for a jump of current, and restart the second window after it.

    From there on, a test set's sinusoids obey the line's equation again.
    """
    first, second = fast.windows[FIRST], fast.windows[SECOND]
    fast.holds_jump = may_have_jumped(fast.jump, fast.loop) and not is_clean(first, fast.loop, ratings)
    fast.in_use = FIRST
    if not (fast.holds_jump and fast.jump.suspected):
        return
    if not fast.restarted and age < _JUMP_CYCLES * ratings.samples_per_cycle:
        fast.restarted = True
        restart_second(fast.prefilter, second)
    loop = select_loop(second, HEALTHY_PAIR_SHARE, ratings)
    if fast.restarted and loop != NO_LOOP and is_clean(second, loop, ratings):
        fast.holds_jump, fast.in_use, fast.loop = False, SECOND, loop


@stage
def _fit(fast: Fast, ratings: Ratings) -> None:
    best, trial, loop = fast.estimate, fast.trial, fast.loop
    in_use, second = fast.windows[fast.in_use], fast.windows[SECOND]
    width_pu = fit_loop(fast.plain_fit, in_use, fast.cvt, loop, ratings, best)
    if fast.in_use == FIRST:
        trial_pu = fit_loop(fast.plain_fit, second, fast.cvt, loop, ratings, trial)
        if trial.direction == best.direction == FORWARD and trial.bound_pu < _SURER_SHARE * best.bound_pu:
            width_pu = trial_pu
            copy(trial, best)
    if not fast.holds_jump:
        hold_to(fast.plain_narrowest, best, loop, width_pu, ratings)
    _allow_for_phases(best, in_use, loop, ratings)
    if fast.in_use == FIRST and fast.cvt.fitted and not fast.late:
        other = fast.runner_up
        width_pu = fit_loop(fast.cvt_fit, in_use, fast.cvt, loop, ratings, other)
        other.misfit_pu = best.misfit_pu  # Only the plain fit leaves the transient to be seen.
        hold_to(fast.cvt_narrowest, other, loop, width_pu, ratings)
        _allow_for_phases(other, in_use, loop, ratings)
        if other.direction == FORWARD and (best.direction != FORWARD or other.bound_pu < best.bound_pu):
            copy(best, trial)
            copy(other, best)
            copy(trial, other)
    position_pu = best.l_henry / ratings.l1_henry
    # A jump of current can give the incremental energy either sign. An undistorted impedance that is clearly
    # forward therefore overrides it.
    if best.direction == FORWARD and position_pu > best.bound_pu and is_clean(in_use, loop, ratings):
        fast.energy.direction = FORWARD


@stage
def _allow_for_phases(estimate: Estimate, in_use: Window, loop: int, ratings: Ratings) -> None:
    """Widen the bound for what the other phases do to a loop, which its own residual cannot show."""
    if loop < 3:
        induced_pu = 2 * INDUCED_PU * _sound_drop_pu(in_use, loop) * estimate.l_henry / ratings.l1_henry
        estimate.bound_pu = math.hypot(estimate.bound_pu, induced_pu)
        return
    # On an untransposed line the third phase's current induces a voltage in the pair. A three-phase fault
    # changes that current as much as the others, and so does an inverter at any fault.
    three_phase, third = is_three_phase(in_use), in_use.sums[(loop - 1) % 3]
    share = 1.0 if three_phase else min(math.sqrt(3 * third.products.pp / in_use.sums[loop].products.pp), 1.0)
    induced_pu = share * ASYMMETRY_SHARE * estimate.l_henry / ratings.l1_henry
    estimate.bound_pu = math.hypot(estimate.bound_pu, induced_pu)
    if not three_phase and is_earthed(in_use, loop):
        # The pair may be two separate earth faults, whose voltages have any angle between them.
        estimate.bound_pu += estimate.tilt_pu


@stage
def _sound_drop_pu(in_use: Window, phase: int) -> float:
    """The distance that the sound phases' drop could pass for in an earth loop.

    An untransposed line induces a part of that drop in the loop. It matters where load outweighs the fault's
    current, most of all if the loop's own drop is then nearly in phase with that current.
    """
    own, sound = in_use.sums[phase].products, in_use.sums[3 + (phase + 1) % 3].products
    return math.sqrt(sound.dd / 3 / (own.dd - own.dp**2 / own.pp))


@stage
def _fit_own_phase(fast: Fast, ratings: Ratings) -> None:
    """On a double circuit, fit the earth loop of the selected pair's stronger phase.

    If two phases are faulted to earth, their common resistance makes one read too near. All of the fault's
    resistance therefore counts as error.
    """
    first_window, estimate = fast.windows[FIRST], fast.own_estimate
    first, second = phases_of(fast.loop)
    stronger = first_window.sums[first].products.pp > first_window.sums[second].products.pp
    fast.own_loop = first if stronger else second
    own = first_window.sums[fast.own_loop]
    if is_earthed(first_window, fast.own_loop):
        own_fit = fast.cvt_fit if fast.cvt.fitted else fast.plain_fit
        width_pu = fit_loop(own_fit, first_window, fast.cvt, fast.own_loop, ratings, estimate)
        hold_to(fast.own_narrowest, estimate, fast.own_loop, width_pu, ratings)
        fault_ohm = estimate.r_ohm - estimate.l_henry / ratings.l1_henry * ratings.r1_ohm
        drop_squared = (fast.cvt.products[fast.own_loop] if fast.cvt.fitted else own.products).dd
        estimate.bound_pu += abs(fault_ohm) * math.sqrt(own.current_squared / drop_squared)
