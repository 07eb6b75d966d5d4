"""What may act in each situation. docs/protection.md and docs/schemes.md show the same tables."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, cast

import numpy as np

from relay_core.base.records import Record, dtype_of
from relay_core.config import RelayConfig
from relay_core.signals import Situation

NEVER = math.inf
ENDS, LASTS, BEGINS = range(3)
NO, BESIDE, ALONE = range(3)


class Rules(Record):
    freshness: int  # what becomes of it here; a fresh fault need not stand still
    short_fits: bool  # may trip: the growing window on a fresh fault, and the fit across a current zero
    unbalanced_cycles: float  # that a loop must stand still before the cycle's fit may trip on it
    balanced_cycles: float
    resistive_cycles: float  # more, where the fault holds more voltage than an arc does
    closing: bool  # switch onto fault may trip
    machines_move: bool  # a zone drops a loop that moves, and a slow swing lengthens the balanced wait
    nothing_behind: bool  # or this end would know, so under a blocking scheme it may stay silent
    earth_fault: bool  # may pick up
    overcurrent: int  # may pick up: beside the zones, or alone


Table = Annotated[Sequence[Rules], len(Situation)]

# fmt: off
RULES = {
    #                         freshness  short  unbalanced  balanced  resistive  closing  machines move
    Situation.DATA_DOUBTFUL: (LASTS,     False, NEVER,      NEVER,    NEVER,     False,   False),
    Situation.VT_FAILED:     (ENDS,      False, NEVER,      NEVER,    NEVER,     False,   False),
    Situation.DEAD:          (ENDS,      False, NEVER,      NEVER,    NEVER,     True,    False),
    Situation.ENERGISING:    (ENDS,      False, 1,          1,        0.5,       True,    False),
    Situation.SWING:         (ENDS,      False, 2,          2,        NEVER,     False,   True),
    Situation.POLE_OPEN:     (ENDS,      False, 1,          1,        0.5,       False,   False),
    Situation.FAULT_AHEAD:   (LASTS,     True,  0.25,       1,        0.5,       False,   False),
    Situation.FAULT_BEHIND:  (LASTS,     False, 0.25,       1,        0.5,       False,   False),
    Situation.UNSETTLED:     (LASTS,     False, 0.25,       1,        0.5,       False,   False),
    Situation.LOAD:          (BEGINS,    False, 0.25,       1,        0.5,       False,   False),
}
FUNCTION_RULES = {
    #                         nothing behind  earth fault  overcurrent
    Situation.DATA_DOUBTFUL: (False,          False,       NO),
    Situation.VT_FAILED:     (False,          False,       ALONE),
    Situation.DEAD:          (True,           False,       BESIDE),
    Situation.ENERGISING:    (False,          False,       BESIDE),
    Situation.SWING:         (False,          False,       BESIDE),
    Situation.POLE_OPEN:     (False,          False,       BESIDE),
    Situation.FAULT_AHEAD:   (False,          True,        BESIDE),
    Situation.FAULT_BEHIND:  (False,          False,       BESIDE),
    Situation.UNSETTLED:     (False,          True,        BESIDE),
    Situation.LOAD:          (True,           True,        BESIDE),
}
# fmt: on
_TABLE = np.array([RULES[situation] + FUNCTION_RULES[situation] for situation in Situation], dtype_of(Rules))


def configure(table: Table, config: RelayConfig) -> None:
    """Standing still is what tells a fault from a swing, so without swing blocking nothing waits for it."""
    rows = np.frombuffer(cast(Any, table), _TABLE.dtype)
    rows[:] = _TABLE
    if not config.power_swing:
        for column in ("unbalanced_cycles", "balanced_cycles", "resistive_cycles"):
            rows[column][rows[column] < NEVER] = 0
