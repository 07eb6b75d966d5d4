"""Distance protection (21, PDIS): the blocking signals of each loop, and what the paths have decided."""

import math
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.estimate import UNKNOWN
from relay_core.base.ratings import Ratings
from relay_core.base.records import Floats, Ints, Record
from relay_core.estimating.cycle.line import is_induced
from relay_core.estimating.cycle.path import Cycle
from relay_core.measuring.phasors import Phasors, loop_current
from relay_core.restraints import Restraint
from relay_core.situation.motion import Motion, is_moving
from relay_core.situation.reversal import Reversal, restraints_of

_MOVING, _LOAD = Restraint.MOVING_IMPEDANCE.value, Restraint.LOAD_ENCROACHMENT.value
_PARALLEL, _PREFERENCE = Restraint.PARALLEL_LINE_FAULT.value, Restraint.PHASE_PREFERENCE.value


class Verdict(Record):
    """What one path has decided."""

    inside: int  # A bit for each zone and loop, as in `verdicts`.
    held_by: int  # The restraints that kept an estimate in a zone from counting.
    # The least reach with which zone 1 would have counted one of the path's estimates.
    needed_reach_pu: float


class Distance(Record):
    supervised: int  # A bit for each loop that may be the faulted one.
    restraints: Annotated[Ints, 6]  # The blocking signals of those loops.
    fast: Verdict  # The paper's estimators use this one too.
    cycle: Verdict
    current_zero: Verdict
    earlier_inside: Annotated[Ints, 2]  # The cycle fit's verdicts on the two ticks before.
    earlier_reach_pu: Annotated[Floats, 2]
    holding: int  # Bits as in `inside`, for estimates that keep a zone from dropping out.
    encroaching_ticks: int


def restart(distance: Distance) -> None:
    for verdict in (distance.fast, distance.cycle, distance.current_zero):
        verdict.needed_reach_pu = math.inf
    distance.earlier_reach_pu[:] = math.inf


@stage
def reset(verdict: Verdict) -> None:
    verdict.inside = verdict.held_by = 0
    verdict.needed_reach_pu = math.inf


@stage
def supervise_loops(
    distance: Distance,
    cycle: Cycle,
    phasors: Phasors,
    motion: Motion,
    reversal: Reversal,
    load: bool,
    barred_loops: int,
    ratings: Ratings,
) -> None:
    """Raise the blocking signals of each loop that has an estimate and may be the faulted one."""
    distance.supervised = 0
    for loop in range(6):
        estimate, selected = cycle.fit.estimates[loop], loop == cycle.selection.loop
        crossed = cycle.current_zero.left_ticks > 0 and loop == cycle.current_zero.loop
        distance.restraints[loop] = _MOVING
        if math.isnan(estimate.l_henry) or not (selected or crossed or estimate.direction != UNKNOWN):
            continue
        distance.supervised |= 1 << loop
        if loop < 3:
            estimate.earth_share = 3 * phasors.i0 / loop_current(phasors, loop)
        distance.restraints[loop] = (
            _LOAD * (load and (selected or estimate.direction == UNKNOWN))
            | _MOVING * is_moving(motion, phasors, cycle, loop, ratings)
            | _PARALLEL * (ratings.coupled and is_induced(phasors, loop, ratings))
            | _PREFERENCE * (barred_loops >> loop & 1)
            | restraints_of(reversal, phasors, loop, selected, ratings)
        )


@stage
def loops_with(distance: Distance, restraints: int) -> int:
    """A bit for each loop that has any of these restraints."""
    loops = 0
    for loop in range(6):
        loops |= (distance.restraints[loop] & restraints != 0) << loop
    return loops


@stage
def confirm(distance: Distance) -> None:
    """Keep only that part of the cycle fit's verdict which the two ticks before agree with."""
    verdict, inside, reach_pu = distance.cycle, distance.earlier_inside, distance.earlier_reach_pu
    newest_inside, newest_pu = verdict.inside, verdict.needed_reach_pu
    verdict.inside &= inside[0] & inside[1]
    verdict.needed_reach_pu = max(newest_pu, reach_pu[0], reach_pu[1])
    inside[0], inside[1] = newest_inside, inside[0]
    reach_pu[0], reach_pu[1] = newest_pu, reach_pu[0]


@stage
def inside_zones(distance: Distance) -> int:
    return distance.fast.inside | distance.cycle.inside | distance.current_zero.inside
