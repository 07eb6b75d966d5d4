"""How long each loop has stood still. A fault's resistive voltage does; in a swing it is the centre's."""

import math
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Floats, Ints, Record
from relay_core.estimating.cycle.fit import CycleFit
from relay_core.measuring.phasors import TICKS

# The least change of a voltage that is more than its phasor's ripple.
MOVE_PU = 0.01


class Stillness(Record):
    resistive_pu: Annotated[Floats, 6]  # where it came to rest
    pace_pu: Annotated[Floats, 6]  # about how far it moved in the cycle before that
    ticks: Annotated[Ints, 6]


@stage
def watch_stillness(stillness: Stillness, fit: CycleFit, ratings: Ratings) -> None:
    for loop in range(6):
        resistive_pu = fit.resistive_v[loop] / loop_voltage_v(loop, ratings)
        stillness.ticks[loop] += 1
        move_pu = abs(resistive_pu - stillness.resistive_pu[loop])
        if math.isnan(fit.estimates[loop].l_henry) or move_pu > MOVE_PU:
            fading = TICKS / (TICKS + stillness.ticks[loop])
            stillness.pace_pu[loop] = stillness.pace_pu[loop] * fading + max(move_pu, MOVE_PU)
            stillness.resistive_pu[loop], stillness.ticks[loop] = resistive_pu, 0
