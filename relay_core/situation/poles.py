"""An open pole, a dead line, and the moment after a dead line is energised.

A pole is open when its current has stopped. Its voltage proves nothing: an open line holds its charge, rings
with its reactors, or is induced by its neighbours.
"""

import math
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.phases import ALL
from relay_core.base.ratings import Ratings
from relay_core.base.records import Ints, Record
from relay_core.measuring.memory import HEALTHY_PU, voltage_is_healthy
from relay_core.measuring.phasors import (
    TICKS,
    WINDOW_TICKS,
    Phasors,
    cross,
    current,
    dot,
    loop_current,
    loop_voltage,
    positive_voltage,
    size,
    voltage,
)

# Physical: a current below this counts as none. It is what a protection-class channel's noise leaves in a
# phasor, with a margin.
NOISE_PU = 0.002
# Physical: a current that has stopped counts as back only above this multiple of the noise, since a single
# peak of noise would otherwise end an open pole for good.
_RETURN_GAIN = 2.0
# Physical: a phase's current counts as stopped if it has fallen by this factor within two cycles. Load
# neither changes so fast nor differs so much between phases.
_STOP_RATIO = 5
# Fitted on simulated switching: the line counts as carrying no current below this share of the minimum
# current, and as carrying current again above all of it, so that light load does not chatter.
_IDLE_SHARE = 0.5
# Physical: a phase counts as open after this time without current, which is longer than a breaker's poles
# differ.
_OPEN_TICKS = 3 * TICKS // 2
# Physical: without a breaker contact, a line that has been live counts as dead after this time. A close
# reverse fault leaves a radial line without voltage and current for less.
_DEAD_TICKS = 8 * TICKS
# Physical: switch onto fault stays armed for up to this time after a dead line is energised, which is a usual
# setting and covers the closing of all poles.
_CLOSING_TICKS = 10 * TICKS
# Fitted on simulated switching: switch onto fault is disarmed early once the line has held a healthy voltage
# for this time, since it was then energised without a fault.
_SOUND_TICKS = 3 * TICKS
# Physical: a line without current counts as dead if all its voltages are below this, which is more than
# neighbouring lines induce and less than any voltage in service.
_DEAD_VOLTAGE_PU = 0.5
# Physical: a line that still carries some current counts as fed if V1 is above this, since a neighbouring
# line induces mostly zero sequence.
_INDUCED_PU = 0.1
# Fitted on simulated CVTs: for this time after a pole has closed, a loop must rest as long as at a balanced
# fault, since a CVT's lag spoils a window that is less full.
_FILLING_TICKS = 3 * TICKS // 4
# Physical: a voltage whose frequency is off by this share is a disconnected line's ringing, since no system's
# frequency jumps so far. A line rings at least that far below it unless its reactors compensate over 92 %.
_MOST_SLIP_SHARE = 0.04
_MOST_SLIP = math.tan(_MOST_SLIP_SHARE * math.pi)  # It is the tangent of the angle slipped in half a cycle.


class Poles(Record):
    breaker_open: bool  # The binary input says that all poles are open.
    told_open: int  # The binary inputs say that these poles are open.
    stopped_ticks: Annotated[Ints, 3]
    stopped: bool  # The current of at least one pole has stopped.
    one_stopped: bool  # Exactly one pole's current has stopped, or exactly one pole carries none.
    idle: bool  # No pole carries a measurable current.
    parted_ticks: int  # For this long the window still holds the voltage of a conductor that was cut off.
    open_pole: bool
    maybe_open_ticks: int  # For this long the window may still hold samples from while a pole was open.
    was_live: bool
    dead_ticks: int
    dead_line: bool
    closing_ticks: int  # For this long the line still counts as being energised.
    healthy_ticks: int


def restart(poles: Poles) -> None:
    """After a gap, treat each current that flowed before it as stopped, until it is measured again."""
    poles.closing_ticks = poles.dead_ticks = 0
    if poles.was_live and not poles.idle:
        poles.stopped, poles.stopped_ticks[:] = True, poles.stopped_ticks.clip(min=1)


@stage
def watch_poles(
    poles: Poles, phasors: Phasors, frequency_known: bool, remembered: bool, ratings: Ratings
) -> None:
    """On each tick, find open poles and a dead line.

    `remembered` says that the memory holds the load from before the fault. Without it, a phase that carries
    no current may have been opened unseen.
    """
    least_a, most_a = math.inf, 0.0
    for phase in range(3):
        current_a = size(current(phasors, phase, 0))
        least_a, most_a = min(least_a, current_a), max(most_a, current_a)
    poles.idle = most_a < ratings.min_current_a * (1.0 if poles.idle else _IDLE_SHARE)
    healthy, dead, poles.one_stopped = voltage_is_healthy(phasors, ratings), False, False
    if poles.stopped or least_a < ratings.min_current_a:
        slipping = frequency_known and _slips(positive_voltage(phasors, TICKS // 2), phasors.v1)
        healthy &= not slipping
        live_phases = ALL if healthy else _live_beside_open_pole(poles, phasors, ratings)
        cut_off = _watch_currents(poles, phasors, most_a, live_phases, ratings) and (
            poles.stopped or slipping
        )
        # A lasting fault elsewhere lowers the voltage and a light load's current, but leaves some of both.
        fed = least_a > _STOP_RATIO * NOISE_PU * ratings.current_a and not slipping
        fed = fed and size(phasors.v1) > _INDUCED_PU * ratings.voltage_v
        dead = poles.idle and (
            poles.breaker_open or (not fed and (cut_off or _has_no_voltage(phasors, ratings)))
        )
    poles.parted_ticks = WINDOW_TICKS if dead or poles.stopped else max(poles.parted_ticks - 1, 0)
    # A pole that has closed at this end alone takes only its charging current, so the load stays unbalanced.
    unloaded = dead or poles.stopped or least_a < ratings.min_current_a < most_a
    maybe_open = poles.open_pole or (poles.maybe_open_ticks > 0 and unloaded)
    maybe_open |= poles.one_stopped and not remembered
    poles.maybe_open_ticks = WINDOW_TICKS if maybe_open else max(poles.maybe_open_ticks - 1, 0)
    _time_dead_line(poles, dead, healthy)


@stage
def _live_beside_open_pole(poles: Poles, phasors: Phasors, ratings: Ratings) -> int:
    """The closed phases that have the system's voltage, while an open one unbalances the three together."""
    phases = 0
    for phase in range(3 * (poles.maybe_open_ticks > 0)):
        before, now = voltage(phasors, phase, TICKS // 2), voltage(phasors, phase, 0)
        live = size(now) > HEALTHY_PU * ratings.voltage_v and not _slips(before, now)
        phases |= (live and poles.stopped_ticks[phase] < _OPEN_TICKS) << phase
    return phases


@stage
def _watch_currents(
    poles: Poles, phasors: Phasors, most_a: float, live_phases: int, ratings: Ratings
) -> bool:
    """Find the poles whose current has stopped. True if none carries any."""
    stopped = silent = opened = 0
    others_sound = True
    for phase in range(3):
        current_a = size(current(phasors, phase, 0))
        # With the system's voltage on it, a phase that carries as little as the others is merely unloaded.
        live = live_phases >> phase & 1 != 0
        unloaded = live and most_a <= max(_STOP_RATIO * current_a, _IDLE_SHARE * ratings.min_current_a)
        stops = not unloaded and _has_stopped(phasors, phase, poles.stopped_ticks[phase] > 0, ratings)
        if poles.open_pole and poles.stopped_ticks[phase] and current_a < ratings.min_current_a:
            # A pole that had closed would have the system's voltage. Without that, a small current is only
            # induced by the other phases.
            stops |= size(voltage(phasors, phase, 0)) < _DEAD_VOLTAGE_PU * ratings.voltage_v
        poles.stopped_ticks[phase] = poles.stopped_ticks[phase] + 1 if stops else 0
        if poles.told_open >> phase & 1 and current_a < ratings.min_current_a:
            stops, poles.stopped_ticks[phase] = True, max(poles.stopped_ticks[phase], _OPEN_TICKS)
        stopped += stops
        silent += stops or current_a < NOISE_PU * ratings.current_a
        opened += poles.stopped_ticks[phase] >= _OPEN_TICKS
        # A test set's fault also stops the other phases' load, but an open pole lowers no other phase's
        # voltage.
        others_sound &= stops or size(voltage(phasors, phase, 0)) > HEALTHY_PU * ratings.voltage_v
    poles.stopped, poles.one_stopped = stopped > 0, stopped == 1 or has_one_idle_pole(phasors, ratings)
    poles.open_pole = 0 < opened == stopped and silent < 3 and (poles.open_pole or others_sound)
    return silent == 3


@stage
def has_one_idle_pole(phasors: Phasors, ratings: Ratings) -> bool:
    """Whether one phase carries no current at all while both others do.

    That shows a pole which was opened under too little load for its current to be seen stopping.
    """
    noise_a, idle, carrying = NOISE_PU * ratings.current_a, 0, 0
    for phase in range(3):
        current_a = size(current(phasors, phase, 0))
        idle, carrying = idle + (current_a < noise_a), carrying + (current_a > _STOP_RATIO * noise_a)
    return idle == 1 and carrying == 2


@stage
def _has_no_voltage(phasors: Phasors, ratings: Ratings) -> bool:
    highest_v = max(size(voltage(phasors, 0, 0)), size(voltage(phasors, 1, 0)), size(voltage(phasors, 2, 0)))
    return highest_v < _DEAD_VOLTAGE_PU * ratings.voltage_v


@stage
def _has_stopped(phasors: Phasors, phase: int, was_stopped: bool, ratings: Ratings) -> bool:
    """Whether a phase's current has stopped, judged against its own earlier current to suit any load."""
    now_a = size(current(phasors, phase, 0))
    if now_a > ratings.min_current_a:
        return False
    before_a = size(current(phasors, phase, min(2 * TICKS, phasors.count - TICKS)))
    noise_a = NOISE_PU * ratings.current_a
    if was_stopped:
        return now_a < max(_STOP_RATIO * before_a, _RETURN_GAIN * noise_a)
    return before_a > max(_STOP_RATIO * now_a, noise_a) and now_a < _IDLE_SHARE * ratings.min_current_a


@stage
def _slips(before: complex, now: complex) -> bool:
    """Whether a voltage has turned so far in half a cycle that it must be an open line's ringing."""
    return abs(cross(before, now)) > _MOST_SLIP * dot(before, now)


@stage
def _time_dead_line(poles: Poles, dead: bool, healthy: bool) -> None:
    poles.was_live |= not dead
    poles.dead_ticks = poles.dead_ticks + 1 if dead else 0
    needed_ticks = _DEAD_TICKS if poles.was_live and not poles.breaker_open else TICKS
    poles.dead_line = poles.dead_ticks >= needed_ticks
    poles.healthy_ticks = poles.healthy_ticks + 1 if healthy and not dead else 0
    if poles.dead_line:
        poles.closing_ticks = _CLOSING_TICKS
    elif poles.healthy_ticks > _SOUND_TICKS:
        poles.closing_ticks = 0
    else:
        poles.closing_ticks = max(poles.closing_ticks - 1, 0)


@stage
def expect_closing(poles: Poles) -> None:
    """Arm switch onto fault at the relay's own close command, without waiting to see a dead line."""
    poles.closing_ticks, poles.healthy_ticks = _CLOSING_TICKS, 0


@stage
def sound_flow(poles: Poles, phasors: Phasors) -> tuple[complex, complex]:
    """V1 and I1. With a pole open, the other two phases stand in, since the open one may have any voltage."""
    for phase in range(3 * poles.stopped):
        if poles.stopped_ticks[phase]:
            pair, share = 3 + (phase + 1) % 3, 1 / math.sqrt(3)
            return share * loop_voltage(phasors, pair, 0), share * loop_current(phasors, pair)
    return phasors.v1, phasors.i1


@stage
def has_stayed_stopped(poles: Poles) -> bool:
    """Whether any pole's current has been stopped for a whole cycle."""
    return bool(max(poles.stopped_ticks[0], poles.stopped_ticks[1], poles.stopped_ticks[2]) >= TICKS)


@stage
def has_just_closed(poles: Poles) -> bool:
    """Whether the window has not filled since the line was energised, so the VT fuses are not yet judged."""
    return poles.parted_ticks > 0 and poles.closing_ticks > _CLOSING_TICKS - _OPEN_TICKS


@stage
def has_pole_just_closed(poles: Poles) -> bool:
    return poles.parted_ticks > WINDOW_TICKS - _FILLING_TICKS
