"""The zones' verdicts on the cycle's estimates, as far as the situation admits them."""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import UNKNOWN
from relay_core.base.ratings import Ratings
from relay_core.base.records import Record
from relay_core.elements.verdicts import judge
from relay_core.elements.zones import Zones
from relay_core.estimating.cycle.path import Cycle
from relay_core.estimating.cycle.stillness import Stillness
from relay_core.measuring.phasors import TICKS
from relay_core.situation.table import NEVER, Rules

# An arc's voltage stays below this.
_ARC_PU = 0.1
# A swing that turns round lingers for less time than its earlier pace would need to go this far.
_LINGERING_PU = 0.18
# The slowest swing moves within this time.
_LONGEST_WAIT_CYCLES = 12.0


class Distance(Record):
    admitted: int  # a bit for each loop
    once: int  # verdict bits of the latest tick
    twice: int  # of the latest two
    inside: int  # of the latest three
    by_crossing: int  # those of them that only the fit across a current zero gives
    holding: int
    encroaching_ticks: int


@stage
def judge_cycle(
    distance: Distance,
    cycle: Cycle,
    zones: Zones,
    rules: Rules,
    fresh: bool,
    moving: bool,
    balanced: bool,
    load: bool,
    ratings: Ratings,
) -> None:
    inside = holding = admitted = nearby = 0
    for loop in range(6):
        estimate = cycle.fit.estimates[loop]
        crossed = cycle.crossing.left_ticks > 0 and loop == cycle.crossing.loop
        if estimate.direction == UNKNOWN and loop != cycle.selection.loop and not crossed:
            continue
        near = judge(zones, estimate, loop, True, ratings)
        wait_cycles = _wait_cycles(cycle.stillness, loop, balanced, rules)
        nearby |= near if rules.balanced_cycles < NEVER else 0
        if load or math.isnan(estimate.l_henry):
            continue
        # A swing that begins under a fault elsewhere carries resistive loops through the zones.
        excused = fresh and wait_cycles < NEVER and not (moving and _is_resistive(cycle.stillness, loop))
        is_fault = excused or cycle.stillness.ticks[loop] >= wait_cycles * TICKS
        admitted |= is_fault << loop
        if near and ratings.adaptive:
            holding |= near if is_fault or not rules.machines_move else 0
            inside |= judge(zones, estimate, loop, False, ratings) if is_fault else 0
    distance.encroaching_ticks = distance.encroaching_ticks + 1 if load and nearby else 0
    distance.inside = inside & distance.twice
    distance.twice = inside & distance.once
    distance.admitted, distance.once, distance.holding = admitted, inside, holding
    distance.by_crossing, crossing = 0, cycle.crossing
    if rules.short_fits and ratings.adaptive and crossing.left_ticks and admitted >> crossing.loop & 1:
        distance.by_crossing = (
            judge(zones, crossing.estimate, crossing.loop, False, ratings) & ~distance.inside
        )
        distance.inside |= distance.by_crossing


@stage
def _wait_cycles(stillness: Stillness, loop: int, balanced: bool, rules: Rules) -> float:
    cycles = rules.balanced_cycles if balanced else rules.unbalanced_cycles
    if balanced and rules.machines_move:
        cycles = max(cycles, min(_LINGERING_PU / stillness.pace_pu[loop], _LONGEST_WAIT_CYCLES))
    return cycles + (rules.resistive_cycles if _is_resistive(stillness, loop) else 0.0)


@stage
def _is_resistive(stillness: Stillness, loop: int) -> bool:
    return bool(abs(stillness.resistive_pu[loop]) >= _ARC_PU)
