"""Lost samples: a few are bridged, more are a gap."""

import math
from typing import Annotated

from relay_core.compiling import stage
from relay_core.config import RelayConfig
from relay_core.records import Floats, Record

MAX_BRIDGED = 3
# Beyond any primary value, and far below where sums of squares overflow.
MAX_VALUE = 1e12


class Bridge(Record):
    twice_cosine: float
    channel_step: int  # 3 reads only va and ia
    newest: Annotated[Floats, 6]
    before: Annotated[Floats, 6]
    known: int  # samples received since the last gap, up to two
    lost: int  # in a row


def configure(bridge: Bridge, config: RelayConfig) -> None:
    bridge.twice_cosine = 2 * math.cos(math.tau * config.nominal_frequency_hz / config.sample_rate_hz)
    bridge.channel_step = 1 if config.phases == 3 else 3


@stage
def take(bridge: Bridge, samples: Floats, index: int) -> bool:
    """Put the sample, or the sinusoid's continuation, in `newest`. False where there is neither."""
    usable = True
    for channel in range(0, 6, bridge.channel_step):
        usable &= abs(samples[index, channel]) < MAX_VALUE
    bridge.lost = 0 if usable else bridge.lost + 1
    if not usable and (bridge.lost > MAX_BRIDGED or bridge.known < 2):
        bridge.known = 0
        return False
    for channel in range(0, 6, bridge.channel_step):
        continued = bridge.twice_cosine * bridge.newest[channel] - bridge.before[channel]
        bridge.before[channel] = bridge.newest[channel]
        bridge.newest[channel] = samples[index, channel] if usable else continued
    bridge.known = min(bridge.known + 1, 2)
    return True
