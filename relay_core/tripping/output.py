"""Zone timers, the trip output with its minimum pulse, and the latched target."""

from relay_core.base.compiling import stage
from relay_core.base.estimate import Estimate
from relay_core.base.records import Record
from relay_core.config import MAX_ZONES
from relay_core.elements.verdicts import zone_bits
from relay_core.elements.zones import Zones
from relay_core.tripping.counter import Counters

PATHS = ("fast", "dependable", "switch_onto_fault", "counter")
FAST, DEPENDABLE, SWITCH_ONTO_FAULT, COUNTER = range(4)


class Output(Record):
    min_pulse_samples: int
    closed: bool
    target: bool
    timed_out: int  # a bit for each zone, since the output closed
    sample: int
    zone: int
    loop: int
    path: int
    estimate: Estimate


@stage
def due_zones(counters: Counters, zones: Zones, sample: int) -> int:
    """A bit for each zone whose delay has passed, and whose fault is still there."""
    due = 0
    for zone in range(MAX_ZONES):
        delay = zones[zone].delay_samples
        if counters.full & zone_bits(zone) and sample - counters.start_sample[zone] >= delay:
            due |= 1 << zone
    return due


@stage
def close(output: Output, zone: int, loop: int, path: int, sample: int) -> None:
    output.closed = output.target = True
    output.sample, output.zone, output.loop, output.path = sample, zone, loop, path


@stage
def open_when_over(output: Output, faulted: bool, sample: int) -> None:
    if output.closed and not faulted and sample - output.sample >= output.min_pulse_samples:
        output.closed, output.timed_out = False, 0
