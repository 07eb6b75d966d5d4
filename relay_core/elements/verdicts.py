"""Which loops lie in which zones, as one bit for each combination of zone and loop."""

from relay_core.base.compiling import stage
from relay_core.base.estimate import ALL_LOOPS, UNKNOWN, Estimate
from relay_core.base.ratings import Ratings
from relay_core.config import MAX_ZONES
from relay_core.elements.zones import BOTH_WAYS, Zones, contains, lies_in, surrounds


@stage
def bit(zone: int, loop: int) -> int:
    return 1 << (6 * zone + loop)


@stage
def zone_bits(zone: int) -> int:
    return ALL_LOOPS << (6 * zone)


@stage
def judge(zones: Zones, estimate: Estimate, loop: int, holding: bool, ratings: Ratings) -> int:
    """A bit for each zone that contains this loop's estimate. `holding` is as in `zones.lies_in`."""
    verdict = 0
    if estimate.direction != UNKNOWN:
        for zone in range(MAX_ZONES):
            if contains(zones[zone], estimate, loop, holding, ratings):
                verdict |= bit(zone, loop)
    return verdict


@stage
def judge_without_direction(
    zones: Zones, estimate: Estimate, loop: int, holding: bool, ratings: Ratings
) -> int:
    """Do as `judge` for an estimate of unknown direction, which only a non-directional zone accepts."""
    verdict = 0
    for zone in range(MAX_ZONES):
        if zones[zone].direction == BOTH_WAYS and lies_in(zones[zone], estimate, loop, holding, ratings):
            verdict |= bit(zone, loop)
    return verdict


@stage
def judge_by_place(zones: Zones, estimate: Estimate, loop: int, ratings: Ratings) -> bool:
    """Whether the estimate lies in any zone, if its direction and its bounds are left aside."""
    for zone in range(MAX_ZONES):
        if zones[zone].direction != UNKNOWN and surrounds(zones[zone], estimate, loop, ratings):
            return True
    return False
