"""VT fuse failure: voltage that is lost while the currents show no fault."""

from relay_core.compiling import stage
from relay_core.cycle.memory import COLLAPSED_PU, voltage_is_healthy
from relay_core.cycle.phasors import TICKS, Phasors, current, size, voltage
from relay_core.ratings import Ratings
from relay_core.records import Record

_LEAST_LOSS_PU = 0.15
# At a fault the voltage changes first, but within half a cycle the current has followed.
_LATCH_TICKS = 3 * TICKS // 4
_RESTORE_TICKS = 2 * TICKS


class Fuse(Record):
    enabled: bool
    suspect_ticks: int
    healthy_ticks: int
    failed: bool


@stage
def watch_fuses(fuse: Fuse, phasors: Phasors, swinging: bool, ratings: Ratings) -> None:
    # Near 180° a swing too lowers the voltage at a steady current, but seldom to nothing.
    comparable = not swinging or size(phasors.v1) < COLLAPSED_PU * ratings.voltage_v
    lost = comparable and _lost_at_once(phasors, ratings)
    suspect = fuse.enabled and (lost or _unbalanced_alone(phasors, ratings))
    fuse.suspect_ticks = fuse.suspect_ticks + 1 if suspect else 0
    fuse.healthy_ticks = fuse.healthy_ticks + 1 if voltage_is_healthy(phasors, ratings) else 0
    if fuse.suspect_ticks >= _LATCH_TICKS:
        fuse.failed = True
    elif fuse.healthy_ticks >= _RESTORE_TICKS or not fuse.enabled:
        fuse.failed = False


@stage
def _lost_at_once(phasors: Phasors, ratings: Ratings) -> bool:
    """Against two cycles ago. Without any current, a loss of all three is a line that was switched off."""
    ago = min(2 * TICKS, phasors.count - TICKS)
    loss_v = change_a = load_a = 0.0
    for phase in range(3):
        loss_v = max(loss_v, size(voltage(phasors, phase, ago)) - size(voltage(phasors, phase, 0)))
        change_a = max(change_a, size(current(phasors, phase, 0) - current(phasors, phase, ago)))
        load_a = max(load_a, size(current(phasors, phase, 0)))
    loss_pu = loss_v / ratings.voltage_v
    # No source that is strong enough to be measured, or to carry this load, loses voltage for so little.
    least_a = loss_pu * (ratings.min_current_a / 2 + 0.15 * load_a)
    return loss_pu > _LEAST_LOSS_PU and change_a < least_a and load_a > ratings.min_current_a / 2


@stage
def _unbalanced_alone(phasors: Phasors, ratings: Ratings) -> bool:
    """One or two fuses, however long ago. Each takes a third of the voltage into the negative sequence."""
    unbalance_pu = size(phasors.v2) / ratings.voltage_v
    least_a = unbalance_pu * (ratings.min_current_a / 2 + 0.15 * size(phasors.i1))
    return unbalance_pu > _LEAST_LOSS_PU and max(size(phasors.i2), size(phasors.i0)) < least_a
