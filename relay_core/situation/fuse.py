"""VT fuse failure (60): voltage that is lost while the poles are closed and the currents show no fault."""

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.base.records import Record
from relay_core.estimating.cycle.direction import LEAST_VOLTAGE_PU
from relay_core.measuring.memory import COLLAPSED_PU, UNBALANCED_PU, voltage_is_healthy
from relay_core.measuring.phasors import (
    TICKS,
    WINDOW_TICKS,
    Phasors,
    cross,
    current,
    dot,
    parallel_current_a,
    positive_voltage,
    size,
    voltage,
)
from relay_core.situation.cross_country import DISPLACED_PU, is_displacement
from relay_core.situation.load import OVERLOAD_PU
from relay_core.situation.poles import NOISE_PU, Poles, has_stayed_stopped

# Physical: a VT fuse failure is considered only if at least this much voltage is lost, which is more than a
# system's voltage varies in service.
_LEAST_LOSS_PU = 0.15
# Fitted on simulated faults: a loss of voltage is put down to the VT if the current changes by less than this
# share of the load for each pu of voltage lost. At a real fault, any source that can carry the load changes
# it by more.
_LEAST_ANSWER_SHARE = 0.15
# Physical: a line that is energised with load current but less voltage than this has blown VT fuses. A blown
# fuse can leave up to this much through the burdens of the other phases.
_RESIDUAL_PU = 0.5
# Physical: the suspicion of a fuse failure latches after this time. At a fault the voltage changes first, but
# the current has followed within half a cycle.
_LATCH_TICKS = 3 * TICKS // 4
# Physical: with no current to judge by, a loss of voltage is declared a fuse failure after this time, since a
# fault on the bus would have been cleared by then.
_OUTLASTING_TICKS = 15 * TICKS
# Physical: a fuse failure resets once the voltages have been healthy for this time, which is longer than a
# step takes to pass through the window.
_RESTORE_TICKS = 2 * TICKS
# Physical: a stop of current explains a loss of voltage only if it has been found within this time of it. The
# stop needs one cycle to pass through the window, and must then last for another.
_ACCOMPANYING_TICKS = 2 * TICKS


class Fuse(Record):
    enabled: bool
    unanswered_ticks: int  # The currents have not explained a loss of voltage for this long.
    healthy_ticks: int
    latched_ticks: int  # The voltage has been unhealthy for this long since the suspicion latched.
    suspect: bool  # A fuse may have blown, so the voltages are not used.
    blown: bool  # The failure is confirmed, and is reported.
    mcb_open: bool  # The binary input says that the VT's circuit breaker has tripped.
    mcb_ticks: int  # For this long the window still holds samples from while it was open.
    failed: bool  # A fuse has blown, or the VT's circuit breaker is open.


@stage
def watch_fuses(fuse: Fuse, phasors: Phasors, poles: Poles, swinging: bool, ratings: Ratings) -> None:
    judged = fuse.enabled and not poles.parted_ticks
    # A shift of the star point lowers a phase's voltage too, but is no loss.
    lowest_v = size(phasors.v1) - size(phasors.v2) - size(phasors.v0) * (not is_displacement(phasors))
    sunk = lowest_v < (1 - _LEAST_LOSS_PU) * ratings.voltage_v
    unanswered = judged and sunk and _is_lost(phasors, poles.closing_ticks > 0, swinging, ratings)
    # Just after three fuses have blown, the partly emptied window can look like a two-phase fault. That does
    # not restart this timer.
    fuse.unanswered_ticks = fuse.unanswered_ticks + 1 if unanswered else 0
    lost = unanswered and not _shows_two_shorted(phasors, ratings)
    lost_ticks = fuse.unanswered_ticks * lost
    # An earth fault in an unearthed network can hide a blown fuse, by taking that phase's voltage away too.
    healthy = voltage_is_healthy(phasors, ratings) and size(phasors.v0) < DISPLACED_PU * ratings.voltage_v
    fuse.healthy_ticks = fuse.healthy_ticks + 1 if healthy else 0
    restored = fuse.healthy_ticks >= _RESTORE_TICKS or not fuse.enabled
    # A fault's current can cancel a phase's load for a moment, so only a lasting stop explains the loss.
    # The stop must also have come with the loss, and not from a fault that followed it.
    stopped = has_stayed_stopped(poles) and fuse.latched_ticks < _ACCOMPANYING_TICKS
    explained = poles.parted_ticks > 0 and (poles.idle or stopped)
    latched = not (restored or explained) and (fuse.latched_ticks > 0 or lost_ticks >= _LATCH_TICKS)
    fuse.latched_ticks = max(fuse.latched_ticks + (fuse.healthy_ticks == 0), 1) if latched else 0
    # When a line is switched off, its current stops with its voltage. After a whole window, such a current
    # would have gone from the phasors.
    proven = lost_ticks >= WINDOW_TICKS and (not poles.idle or _flows_balanced(phasors, ratings))
    proven |= fuse.latched_ticks >= _OUTLASTING_TICKS
    fuse.blown = proven or (fuse.blown and not restored)
    fuse.mcb_ticks = _RESTORE_TICKS if fuse.mcb_open else max(fuse.mcb_ticks - 1, 0)
    fuse.failed = fuse.blown or fuse.mcb_ticks > 0
    fuse.suspect = lost or latched


@stage
def _flows_balanced(phasors: Phasors, ratings: Ratings) -> bool:
    """Whether the currents are balanced. Under a truly unbalanced voltage, not even a charging current is."""
    unbalance_a = max(size(phasors.i2), size(phasors.i0), NOISE_PU * ratings.current_a)
    return unbalance_a < _LEAST_ANSWER_SHARE * size(phasors.i1)


@stage
def _shows_two_shorted(phasors: Phasors, ratings: Ratings) -> bool:
    """Whether the voltages are those of a two-phase fault. An inverter may feed no I2 into such a fault."""
    return size(phasors.v2) > max(2 * size(phasors.v0), UNBALANCED_PU * ratings.voltage_v)


@stage
def _is_lost(phasors: Phasors, energising: bool, swinging: bool, ratings: Ratings) -> bool:
    """Whether the voltage is lost in a way that the currents do not explain.

    One or two blown fuses give as much zero-sequence as negative-sequence voltage, and three give neither.
    """
    v0_pu, v2_pu = size(phasors.v0) / ratings.voltage_v, size(phasors.v2) / ratings.voltage_v
    unbalance_pu = min(v0_pu, v2_pu)
    if unbalance_pu > _LEAST_LOSS_PU:
        # A fault on a parallel line can sink both ends alike, and then changes no current but that line's.
        answer_a = max(size(phasors.i2), size(phasors.i0), parallel_current_a(phasors, ratings))
        if answer_a < _least_answer_a(unbalance_pu, size(phasors.i1), ratings):
            return True
    if energising:
        return _loaded_without_voltage(phasors, ratings)
    # Near 180° a swing too lowers the voltage at a steady current, but seldom to nothing.
    comparable = not swinging or size(phasors.v1) < COLLAPSED_PU * ratings.voltage_v
    return comparable and _lost_at_once(phasors, ratings)


@stage
def _least_answer_a(loss_pu: float, load_a: float, ratings: Ratings) -> float:
    """The least change of current at a real fault with this loss of voltage, even with a weak source."""
    return loss_pu * (ratings.min_current_a / 2 + _LEAST_ANSWER_SHARE * load_a)


@stage
def _lost_at_once(phasors: Phasors, ratings: Ratings) -> bool:
    """Whether voltage has been lost within two cycles, with no matching change of current.

    Without any current, a loss of all three voltages is a line that has been switched off.
    """
    ago = min(2 * TICKS, phasors.count - TICKS)
    # The end of an overvoltage, or of a CVT's transient, is no loss.
    system_v, loss_v = min(size(positive_voltage(phasors, ago)), ratings.voltage_v), 0.0
    for phase in range(3):
        before_v = min(size(voltage(phasors, phase, ago)), system_v)
        loss_v = max(loss_v, before_v - size(voltage(phasors, phase, 0)))
    loss_pu = loss_v / ratings.voltage_v
    change_a, load_a = parallel_current_a(phasors, ratings), 0.0
    for phase in range(3):
        change_a = max(change_a, size(current(phasors, phase, 0) - current(phasors, phase, ago)))
        load_a = max(load_a, size(current(phasors, phase, 0)))
    unanswered = change_a < _least_answer_a(loss_pu, load_a, ratings)
    return loss_pu > _LEAST_LOSS_PU and unanswered and load_a > ratings.min_current_a / 2


@stage
def _loaded_without_voltage(phasors: Phasors, ratings: Ratings) -> bool:
    """Whether all three fuses blew while the line was dead, so that it carries load without voltage.

    A fault's current would be larger, or lag by over 45°.
    """
    voltage_pu, current_a = size(phasors.v1) / ratings.voltage_v, size(phasors.i1)
    lagging = cross(phasors.i1, phasors.v1) > abs(dot(phasors.i1, phasors.v1))
    load = _flows_balanced(phasors, ratings) and current_a < OVERLOAD_PU * ratings.current_a
    return load and voltage_pu < _RESIDUAL_PU and not (lagging and voltage_pu > LEAST_VOLTAGE_PU)
