"""An open pole, a dead line, and the moment after a dead line is energised."""

from typing import Annotated

from relay_core.compiling import stage
from relay_core.cycle.memory import voltage_is_healthy
from relay_core.cycle.phasors import TICKS, Phasors, current, size, voltage
from relay_core.ratings import Ratings
from relay_core.records import Ints, Record

_OPEN_TICKS = 3 * TICKS // 2
# Longer than a close fault behind the relay leaves a radial line without voltage and current.
_DEAD_TICKS = 8 * TICKS
_CLOSING_TICKS = 10 * TICKS
_DEAD_VOLTAGE_PU = 0.5


class Poles(Record):
    breaker_open: bool  # the binary input
    trips_on_closing: bool
    idle_ticks: Annotated[Ints, 3]
    loaded_ticks: int  # left, since all three last carried current
    open_pole: bool
    was_live: bool
    dead_ticks: int
    dead_line: bool
    closing_ticks: int  # left
    healthy_ticks: int


@stage
def watch_poles(poles: Poles, phasors: Phasors, ratings: Ratings) -> None:
    idle = opened = 0
    highest_v = 0.0
    for phase in range(3):
        # Between half the minimum current and all of it nothing changes, so light load does not chatter.
        current_a = size(current(phasors, phase, 0))
        quiet = current_a < ratings.min_current_a * (1.0 if poles.idle_ticks[phase] else 0.5)
        poles.idle_ticks[phase] = poles.idle_ticks[phase] + 1 if quiet else 0
        idle += quiet
        opened += poles.idle_ticks[phase] >= _OPEN_TICKS
        highest_v = max(highest_v, size(voltage(phasors, phase, 0)))
    poles.loaded_ticks = 2 * _OPEN_TICKS if idle == 0 else max(poles.loaded_ticks - 1, 0)
    # An unloaded line with a fault also has idle phases, but they never carried current.
    begun = poles.loaded_ticks > 0 and size(phasors.i2) > ratings.min_current_a / 4
    poles.open_pole = 0 < opened == idle < 3 and (poles.open_pole or begun)

    dead = idle == 3 and (poles.breaker_open or highest_v < _DEAD_VOLTAGE_PU * ratings.voltage_v)
    poles.was_live |= not dead
    poles.dead_ticks = poles.dead_ticks + 1 if dead else 0
    poles.dead_line = poles.dead_ticks >= (
        _DEAD_TICKS if poles.was_live and not poles.breaker_open else TICKS
    )
    poles.healthy_ticks = poles.healthy_ticks + 1 if voltage_is_healthy(phasors, ratings) and not dead else 0
    if poles.dead_line and poles.trips_on_closing:
        poles.closing_ticks = _CLOSING_TICKS
    elif poles.healthy_ticks > 3 * TICKS:
        poles.closing_ticks = 0
    else:
        poles.closing_ticks = max(poles.closing_ticks - 1, 0)
