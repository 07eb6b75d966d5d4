"""The type and place of a fault: the mean of the cycles after the trip, each weighted by how well it fits."""

import math
from typing import Annotated

from relay_core.compiling import stage
from relay_core.config import FAULT_TYPES
from relay_core.estimate import Estimate
from relay_core.records import Floats, Record

REPORT_AFTER_S = 0.07
_TYPES = len(FAULT_TYPES)
# Cycles that fit better than this count alike, so that their noise averages out.
_GOOD_FIT_PU = 0.002


class Locator(Record):
    report_after_samples: int
    pending: bool
    weight: Annotated[Floats, _TYPES]
    r_ohm: Annotated[Floats, _TYPES]  # weighted sums
    l_henry: Annotated[Floats, _TYPES]


@stage
def begin(locator: Locator) -> None:
    locator.pending = True
    for fault_type in range(_TYPES):
        locator.weight[fault_type] = locator.r_ohm[fault_type] = locator.l_henry[fault_type] = 0.0


@stage
def add_cycle(locator: Locator, fault_type: int, estimate: Estimate, residual_pu: float) -> None:
    weight = 1 / (residual_pu**2 + _GOOD_FIT_PU**2)
    if math.isfinite(weight * estimate.r_ohm * estimate.l_henry):
        locator.weight[fault_type] += weight
        locator.r_ohm[fault_type] += weight * estimate.r_ohm
        locator.l_henry[fault_type] += weight * estimate.l_henry
