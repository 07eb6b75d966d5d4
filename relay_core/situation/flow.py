"""Decides whether the line carries steady load or a fault's current, and the direction of that fault."""

from relay_core.base.compiling import stage
from relay_core.base.estimate import UNKNOWN
from relay_core.base.ratings import Ratings
from relay_core.base.records import Record
from relay_core.estimating.cycle.direction import LEAST_CHANGE_SHARE
from relay_core.estimating.cycle.selection import Selection
from relay_core.measuring.memory import UNBALANCED_PU, Memory
from relay_core.measuring.phasors import Phasors, cross, size
from relay_core.situation.load import SUNK_PU
from relay_core.situation.motion import WIDE_PU

# Physical: a reactive current that drops more than this along the line is taken as a fault's, since no
# reactive load or charging current drops so much.
_REACTIVE_DROP_PU = 0.45
# Physical: an unbalanced flow with more residual current than this is taken as a fault however long ago it
# began, since no load has so much.
_RESIDUAL_PU = 0.2


class Flow(Record):
    disturbed: bool
    direction: int  # UNKNOWN without a fault


@stage
def watch_flow(
    flow: Flow, phasors: Phasors, memory: Memory, selection: Selection, started: bool, ratings: Ratings
) -> None:
    """Decide whether the flow is a fault's, and its direction.

    With a strong source a remote fault leaves the voltage high, and shows only in the line's drop.
    """
    drop = phasors.i1 * ratings.line_ohm
    reactive = abs(cross(phasors.v1, drop)) < WIDE_PU * size(drop) * ratings.voltage_v
    heavy = size(drop) > _REACTIVE_DROP_PU * ratings.voltage_v
    faulted = (
        (started and not selection.balanced)
        or size(phasors.v1) < SUNK_PU * ratings.voltage_v
        or (heavy and reactive)
    )
    # No load has this much unbalance, so it shows a fault however long ago that began.
    earthed = 3 * size(phasors.i0) > _RESIDUAL_PU * ratings.current_a
    faulted |= not selection.balanced and (earthed or size(phasors.v2) > UNBALANCED_PU * ratings.voltage_v)
    flow.disturbed = faulted or memory.held
    # A smaller unbalance shows a fault only if it came with a step. Otherwise it belongs to the load.
    faulted |= memory.held and not selection.balanced
    flowing = size(phasors.i1) > LEAST_CHANGE_SHARE * ratings.min_current_a
    flow.direction = selection.direction if faulted and flowing else UNKNOWN


@stage
def take_step(flow: Flow, direction: int) -> None:
    """Override the direction, as the incremental quantities do while the phasors are still settling."""
    flow.disturbed, flow.direction = True, direction
