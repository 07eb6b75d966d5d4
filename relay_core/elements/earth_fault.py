"""Directional earth-fault protection, for resistances beyond the zones.

The direction is the negative sequence's, which a parallel line does not induce.
"""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD
from relay_core.base.records import Record
from relay_core.config import RelayConfig
from relay_core.estimating.cycle.selection import Selection
from relay_core.measuring.phasors import TICKS, Phasors, current, size
from relay_core.measuring.rows import CURRENT, zero_sequence

_RESET_RATIO = 0.95
# Longer than the poles of a breaker differ, and than a step takes to pass the window.
_CONFIRMING_TICKS = 2 * TICKS
# The least second harmonic of a transformer's inrush.
_INRUSH_SHARE = 0.15
# What saturating CTs make of a balanced current.
_SPILL_SHARE = 0.1
# Of the residual current. A faulted phase carries at least a third; an open one none.
_CARRIED_SHARE = 0.25


class EarthFault(Record):
    pickup_a: float  # peak; 0 is off
    delay_samples: int
    ticks: int
    since_sample: int
    phases: int  # the faulted one, once it is confirmed
    started: bool
    due: bool


def configure(element: EarthFault, config: RelayConfig) -> None:
    settings = config.earth_fault
    element.pickup_a = math.sqrt(2) * settings.pickup_a if settings else 0.0
    element.started &= settings is not None
    element.delay_samples = round(settings.delay_s * config.sample_rate_hz) if settings else 0


@stage
def watch_earth_fault(
    element: EarthFault, phasors: Phasors, selection: Selection, admitted: bool, sample: int
) -> None:
    residual_a, phase = 3 * size(phasors.i0), selection.loop
    least_a = max(
        element.pickup_a * (_RESET_RATIO if element.started else 1.0), _SPILL_SHARE * size(phasors.i1)
    )
    lone = not selection.balanced and phase < 3 and selection.direction == FORWARD
    picked = admitted and element.pickup_a > 0 and lone and residual_a > least_a
    picked = (
        picked and size(current(phasors, phase, 0)) > _CARRIED_SHARE * residual_a and not _is_inrush(phasors)
    )
    element.ticks = element.ticks + 1 if picked else 0
    if element.ticks == 1:
        element.since_sample = sample
    element.started = element.ticks >= _CONFIRMING_TICKS
    element.phases = element.started << phase
    element.due = element.started and sample - element.since_sample >= element.delay_samples


@stage
def _is_inrush(phasors: Phasors) -> bool:
    first = second = 0j
    for tick in range(TICKS):
        residual_a = zero_sequence(phasors.ticks[tick], CURRENT)
        first += residual_a * phasors.twiddle[tick]
        second += residual_a * phasors.twiddle[2 * tick % TICKS]
    return size(second) > _INRUSH_SHARE * size(first)
