"""Solves the line's equation for the fundamental of the last cycle's rows.

The equation holds for any weighted sum of rows, so neither the current's offset nor the frequency matters.
"""

import math
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.estimate import Estimates, clear, solve
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Floats, Record
from relay_core.config import RelayConfig
from relay_core.measuring.phasors import (
    TICKS,
    Phasors,
    current,
    loop_current,
    loop_voltage,
    size,
)
from relay_core.measuring.rows import loop_row, phases_of

# Fitted on simulated faults: with a wound VT, the cycle fit takes the error of the fundamental as this
# multiple of its residual, which is the error that it can see outside the fundamental.
_RESIDUAL_GAIN = 1.7
# Fitted on simulated CVTs: where there may be a CVT, the cycle fit takes the error of the fundamental as this
# multiple of its residual. The CVT's transient has an allowance of its own.
_CVT_RESIDUAL_GAIN = 1.35
# Fitted on simulated CVTs: the cycle fit allows this share of a voltage step for the CVT's transient.
# Modelled CVTs up to class T1 need at most half of it.
_CVT_PU = 0.18
# Fitted on simulated CVTs: the cycle fit's allowance for a CVT's transient decays with this time constant.
_CVT_FADING_CYCLES = 0.27
_CVT_FADING = math.exp(-1 / (_CVT_FADING_CYCLES * TICKS))
# Fitted on simulated faults: the cycle fit judges its error by the scatter of its estimates over this time.
# An error that does not repeat each cycle moves the estimate in a circle around the true value, and by more
# than half of that circle in this time.
PAST_TICKS = 10
# Fitted on simulated CVTs: a voltage step below this share of a recent one renews the allowance for a CVT's
# transient only in part, since it may be that step's transient.
_ECHO_SHARE = 0.25
# Physical: a step counts as recent for about this time constant, which is longer than a CVT's slowest one.
_RECENT_CYCLES = 5
_RECENT_FADING = math.exp(-1 / (_RECENT_CYCLES * TICKS))


class CycleFit(Record):
    residual_gain: float
    cvt_pu: float
    clipped: bool  # A current in the window is clipped.
    through_a: float  # Where the current is a sum of CTs, up to this much flows in at one and out at another.
    # The share of the second harmonic that passes the filter against ringing, or 0 without that filter.
    second_harmonic_share: float
    step_v: Annotated[Floats, 6]  # Each loop's latest voltage step, which fades as a CVT's transient does.
    largest_step_v: Annotated[Floats, 6]  # Its largest recent one.
    drop_v: Annotated[Floats, 6]  # About what the loop's own current drops along the whole line.
    resistive_v: Annotated[Floats, 6]  # The part of the voltage that the line's drop does not explain.
    residual_pu: Annotated[Floats, 6]  # The residual, as a share of the line's drop.
    misfit_v: Annotated[Floats, 6]  # This much of the residual may be in the fundamental.
    past: Annotated[Floats, PAST_TICKS, 6, 2]  # R and L
    estimates: Estimates


def configure(fit: CycleFit, config: RelayConfig) -> None:
    fit.past[:] = math.inf
    fit.residual_gain = _CVT_RESIDUAL_GAIN if config.may_have_cvt else _RESIDUAL_GAIN
    fit.cvt_pu = _CVT_PU * config.may_have_cvt


@stage
def estimate_loops(fit: CycleFit, phasors: Phasors, calm: bool, ratings: Ratings) -> None:
    """Solve for R and L of each loop whose phases carry current.

    The estimates have no direction or error bound yet, so no zone accepts them until `qualifying` adds those.
    """
    flowing = 0
    for phase in range(3):
        flowing |= (size(current(phasors, phase, 0)) >= ratings.min_current_a) << phase
    slot = phasors.count % PAST_TICKS
    for loop in range(ratings.loops):
        estimate = fit.estimates[loop]
        clear(estimate)
        fit.past[slot, loop, 0] = fit.past[slot, loop, 1] = math.inf
        if calm:  # Steady load has had no step for several cycles.
            fit.step_v[loop] = fit.largest_step_v[loop] = 0.0
        elif fit.cvt_pu:
            _follow_step(fit, phasors, loop, ratings)
        first, second = phases_of(loop)
        current_a = size(loop_current(phasors, loop))
        if not (flowing >> first & flowing >> second & 1 and current_a >= ratings.min_current_a):
            continue
        y, a, b = loop_row(phasors.rows, loop, ratings)  # type: ignore[arg-type]
        r_ohm, l_henry, determinant = solve(y.real, a.real, b.real, y.imag, a.imag, b.imag)
        if determinant:
            estimate.r_ohm, estimate.l_henry = fit.past[slot, loop, 0], fit.past[slot, loop, 1] = (
                r_ohm,
                l_henry,
            )
            fault_ohm = r_ohm - l_henry / ratings.l1_henry * ratings.r1_ohm
            fit.resistive_v[loop], fit.drop_v[loop] = fault_ohm * current_a, ratings.line_ohm.imag * current_a


@stage
def _follow_step(fit: CycleFit, phasors: Phasors, loop: int, ratings: Ratings) -> None:
    """Track the size of the loop's latest voltage step, which sets the allowance for a CVT's transient."""
    ago = min(TICKS, phasors.count - TICKS)
    earlier = loop_voltage(phasors, loop, ago)
    step_v = size(loop_voltage(phasors, loop, 0) - earlier)
    if ago < TICKS:  # The voltage may have fallen from its nominal value just as the stream began.
        step_v += (1 - ago / TICKS) * abs(loop_voltage_v(loop, ratings) - size(earlier))
    # The transient itself changes the voltage by a few percent, which must not count as another step.
    fit.largest_step_v[loop] = max(fit.largest_step_v[loop] * _RECENT_FADING, step_v)
    if step_v < _ECHO_SHARE * fit.largest_step_v[loop]:
        step_v *= step_v / (_ECHO_SHARE * fit.largest_step_v[loop])
    fit.step_v[loop] = max(fit.step_v[loop] * _CVT_FADING, step_v)
