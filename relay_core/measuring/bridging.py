"""Replaces up to three lost samples by continuing the sinusoid. A longer loss is a gap in the stream."""

import math
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.records import Floats, Record
from relay_core.config import PARALLEL_COLUMN, RelayConfig

# Fitted on simulated faults with lost samples: up to this many lost samples in a row are replaced by
# continuing the sinusoid. More are a gap, which blocks the relay.
MAX_BRIDGED_SAMPLES = 3
# This is beyond any primary value, and far below where sums of squares overflow.
_MAX_VALUE = 1e12
# Physical: a sample is treated as lost if a voltage exceeds this multiple of the nominal line-to-line
# voltage. That is five times the phase peak, which no surge arrester lets pass.
_MAX_VOLTAGE_PU = 4
# Physical: a sample of all zeros is treated as lost if a voltage before it exceeded this share of the nominal
# line-to-line voltage, since no live line loses all its voltages within one sample.
_LIVE_PU = 0.05


class Bridge(Record):
    twice_cosine: float
    three_phase: bool  # Otherwise only va and ia are read.
    live_v: float  # in the stream's units
    limits: Annotated[Floats, 6]
    newest: Annotated[Floats, 7]  # The last channel is a parallel line's residual current.
    before: Annotated[Floats, 7]
    parallel_lost: int  # The parallel line's current is used again after this many good samples.
    known: int  # samples received since the last gap, up to two
    lost: int  # in a row


def configure(bridge: Bridge, config: RelayConfig) -> None:
    bridge.twice_cosine = 2 * math.cos(math.tau * config.nominal_frequency_hz / config.sample_rate_hz)
    bridge.three_phase = config.phases == 3
    bridge.live_v, bridge.limits[:] = math.inf, _MAX_VALUE
    if config.phases == 3:
        nominal_v = config.nominal_voltage_v / abs(config.front_end.voltage_gain)
        bridge.live_v, bridge.limits[:3] = _LIVE_PU * nominal_v, _MAX_VOLTAGE_PU * nominal_v


@stage
def take(bridge: Bridge, samples: Floats, index: int) -> bool:
    """Put the sample in `newest`, or its prediction if it is lost. Returns False during a gap."""
    usable = silent = True
    for channel in range(6):
        value = _read(bridge, samples, index, channel)
        usable &= abs(value) < bridge.limits[channel]
        silent &= value == 0
    if silent:  # No line dies from one sample to the next, so the merging unit may have lost its signal.
        usable = max(abs(bridge.newest[0]), abs(bridge.newest[1]), abs(bridge.newest[2])) < bridge.live_v
    bridge.lost = 0 if usable else bridge.lost + 1
    if not usable and (bridge.lost > MAX_BRIDGED_SAMPLES or bridge.known < 2):
        bridge.known = 0
        return False
    for channel in range(6):
        continued = bridge.twice_cosine * bridge.newest[channel] - bridge.before[channel]
        bridge.before[channel] = bridge.newest[channel]
        bridge.newest[channel] = _read(bridge, samples, index, channel) if usable else continued
    bridge.known = min(bridge.known + 1, 2)
    return True


@stage
def _read(bridge: Bridge, samples: Floats, index: int, channel: int) -> float:
    return float(samples[index, channel]) if bridge.three_phase or channel % 3 == 0 else 0.0


@stage
def optional_sample(samples: Floats, index: int, column: int) -> float:
    return float(samples[index, column]) if samples.shape[1] > column else math.nan


@stage
def take_parallel(bridge: Bridge, samples: Floats, index: int, hold_samples: int) -> None:
    """Take the parallel line's residual current, after `take`.

    While that current is lost, the relay measures as if there were no parallel line.
    """
    residual_a = optional_sample(samples, index, PARALLEL_COLUMN)
    if bridge.lost:
        residual_a = bridge.twice_cosine * bridge.newest[6] - bridge.before[6]
    bridge.parallel_lost = max(bridge.parallel_lost - 1, 0) if abs(residual_a) < _MAX_VALUE else hold_samples
    bridge.before[6] = bridge.newest[6]
    bridge.newest[6] = 0.0 if bridge.parallel_lost else residual_a
