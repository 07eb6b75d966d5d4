"""Detects a jump of current, which a test set makes when it switches from one set of phasors to another.

A real current flows through an inductance, so its slope follows the pre-fault voltage throughout the window.
A jump has a very steep slope at first and little afterwards, which the fit would take for a close fault.
"""

from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.base.records import Floats, Record
from relay_core.measuring.rows import Rows, drop_v, loop_row

# Fitted on simulated test sets: the current's recent slope is averaged over this time to look for a jump.
# That is long enough to span a zero of the line's ringing, and shorter than the time over which a merging
# unit's filter spreads a step.
_RECENT_S = 0.0007
_RECENT_CAPACITY = 12
# Physical: a jump of current can pass for a fault at a voltage zero for this time, which is how long a
# merging unit's filter with a corner of 600 Hz takes to settle.
_SMEARED_S = 0.0025
# Fitted on simulated test sets: the fast path is blocked for a jump of current if the recent mean square of
# the line's incremental drop falls below this share of its mean since the step.
_JUMPED_SHARE = 1 / 3
# Fitted on simulated test sets: the block for a jump of current ends once that recent mean square is back at
# this share of the mean, since the jump is then a small part of the window.
_RECOVERED_SHARE = 0.75


class Jump(Record):
    recent_rows: int
    smeared_rows: int
    rows: int
    suspected: bool
    drop_squared: Annotated[Floats, 6]  # The sum of squares of each loop's unfiltered incremental drop.
    before_squared: Annotated[Floats, 6]  # The sum of squares of its pre-fault voltage.
    recent: Annotated[Floats, _RECENT_CAPACITY, 6, 2]


def configure(jump: Jump, ratings: Ratings) -> None:
    jump.recent_rows = min(max(3, round(_RECENT_S * ratings.rate_hz)), _RECENT_CAPACITY)
    jump.smeared_rows = round(_SMEARED_S * ratings.rate_hz)


@stage
def follow_jump(jump: Jump, rows: Rows, change: Rows, age: int, ratings: Ratings) -> None:
    jump.rows = age + 1
    jump.suspected &= age > 0
    for loop in range(6):
        y, a, b = loop_row(change.phase, loop, ratings)
        before, drop = loop_row(rows.phase, loop, ratings)[0] - y, drop_v(a, b, ratings)
        jump.drop_squared[loop] = drop**2 + (jump.drop_squared[loop] if age else 0.0)
        jump.before_squared[loop] = before**2 + (jump.before_squared[loop] if age else 0.0)
        jump.recent[age % jump.recent_rows, loop, 0] = drop**2
        jump.recent[age % jump.recent_rows, loop, 1] = before**2


@stage
def may_have_jumped(jump: Jump, loop: int) -> bool:
    """Whether the current's slope has fallen since the step, as it does after a jump.

    A real current's slope falls too, while the voltage that drives it passes through zero. So a jump is
    `suspected` only if the slope has fallen by more than that voltage. In a window that a smeared jump could
    fill, the two cannot be told apart, and any fall counts.
    """
    if jump.rows <= jump.recent_rows:
        return True
    drop = before = 0.0
    for row in range(jump.recent_rows):
        drop, before = drop + jump.recent[row, loop, 0], before + jump.recent[row, loop, 1]
    even_share = jump.recent_rows / jump.rows
    least_share = _JUMPED_SHARE * min(before / jump.before_squared[loop], even_share)
    if jump.suspected:
        least_share = _RECOVERED_SHARE * even_share
    jump.suspected = not drop >= least_share * jump.drop_squared[loop]
    fallen = drop < _JUMPED_SHARE * even_share * jump.drop_squared[loop]
    return jump.suspected or (fallen and jump.rows <= jump.smeared_rows)
