"""A second window, on rows that a short filter has rid of the fastest ringing.

The window's own filter starts at rest, and so turns the first half wave of a ringing into a slow error that
stays in the sums. A cable rings near 1 kHz, at several times its fault's voltage. This filter is used only
once it is full of the fault's rows, so it has no such start, and its window begins that much later.
"""

from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.base.records import Floats, Record
from relay_core.config import MAX_SAMPLE_RATE_HZ, RelayConfig
from relay_core.estimating.fast.cvt import Cvt
from relay_core.estimating.fast.window import Window, add_row, empty
from relay_core.measuring.rows import COLUMNS, Rows

_NULL_HZ = 1100  # of a triangle that is two of its periods long
_MOST_TAPS = 2 * round(MAX_SAMPLE_RATE_HZ / _NULL_HZ) - 1
_TOTAL, _CHANGE = range(2)


class Blur(Record):
    count: int  # of taps; 0 where there is no second window
    taps: Annotated[Floats, _MOST_TAPS]
    recent: Annotated[Floats, _MOST_TAPS, 2, 3, COLUMNS]
    output: Annotated[Floats, 2, 3, COLUMNS]
    window: Window


def configure(blur: Blur, first: Window, config: RelayConfig, ratings: Ratings) -> None:
    """A CVT passes no such ringing, and the fits of its transient and of a capacitor start with the fault."""
    half = round(ratings.rate_hz / _NULL_HZ)
    taps = [(half - abs(age)) / half**2 for age in range(1 - half, half)]
    useful = len(taps) > 1 and not (config.capacitive_vt or ratings.beyond_ohm)
    blur.count, blur.window.smoothing = len(taps) * useful, first.smoothing
    blur.taps[: len(taps)] = taps


@stage
def grow_blurred(blur: Blur, first: Window, rows: Rows, cvt: Cvt, ratings: Ratings) -> bool:
    """Call for each row that the first window has taken. False until the filter is full."""
    if first.rows == 1:
        empty(blur.window)
    newest = first.rows % blur.count
    for quantity in range(3):
        for phase in range(COLUMNS):
            blur.recent[newest, _TOTAL, quantity, phase] = rows.phase[quantity, phase]
            blur.recent[newest, _CHANGE, quantity, phase] = first.change_rows.phase[quantity, phase]
            blur.output[_TOTAL, quantity, phase] = blur.output[_CHANGE, quantity, phase] = 0.0
    if first.rows < blur.count:
        return False
    for age in range(blur.count):
        slot = (first.rows - age) % blur.count
        for table in range(2):
            for quantity in range(3):
                for phase in range(COLUMNS):
                    weighted = blur.taps[age] * blur.recent[slot, table, quantity, phase]
                    blur.output[table, quantity, phase] += weighted
    add_row(blur.window, blur.output[_TOTAL], blur.output[_CHANGE], cvt, ratings)
    return True
