"""Samples on their way to the page, as static/data/trace.js reads them.

A trace is the length of a JSON header, the header, and a row for each sample. It is binary because writing so
many numbers as text would hold up the relays.
"""

import math
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relay_core.config import RelayConfig
from schemas.json_text import json_text
from schemas.settings import Settings
from service.http.dashboard.scales import scales

MAX_ROWS = 100_000
NO_SITUATION = 255  # in the rows of a record that has no channels for it
ROW = np.dtype(
    [
        ("samples", "<f4", 6),  # primary
        ("r_ohm", "<f4", 6),
        ("x_ohm", "<f4", 6),
        ("signals", "<u4"),
        ("counter", "<u4"),
        ("situation", "<u4"),
        ("high_signals", "<u4"),
    ]
)
_ONSET_SEARCH_CYCLES = 4
_LEAST_CHANGE_PU = 0.03


def trace_rows(history: NDArray[np.void], config: RelayConfig) -> NDArray[np.void]:
    rows = np.empty(len(history), ROW)
    gains = np.repeat([config.front_end.voltage_gain, config.front_end.current_gain], 3)
    with np.errstate(over="ignore"):
        rows["samples"] = history["samples"] * gains
        rows["x_ohm"] = history["l_henry"] * (math.tau * config.nominal_frequency_hz)
    for name in ("r_ohm", "signals", "counter", "situation"):
        rows[name] = history[name]
    rows["high_signals"] = history["signals"] >> 32
    return rows


def encode_trace(header: dict[str, Any], rows: NDArray[np.void]) -> bytes:
    text = json_text(header).encode()
    text += b" " * (-len(text) % 4)  # the rows are read in place, as 32-bit words
    return struct.pack("<I", len(text)) + text + rows.tobytes()


def record_trace(
    history: NDArray[np.void], settings: Settings, trigger_row: int, trip_row: int | None, **header: Any
) -> bytes:
    """Of more than MAX_ROWS, those around the trip are sent. Rows keep their numbers from the start."""
    config, focus = settings.to_config(), trigger_row if trip_row is None else trip_row
    first = max(0, min(focus - MAX_ROWS // 2, len(history) - MAX_ROWS))
    rows = trace_rows(history[first : first + MAX_ROWS], config)
    onset = onset_row(rows["samples"], trigger_row - first, config)
    header |= {
        "scales": scales(settings),
        "first": first,
        "total_rows": len(history),
        "trigger_row": trigger_row,
        "trip_row": trip_row,
        "onset_row": None if onset is None else first + onset,
    }
    return encode_trace(header, rows)


def onset_row(samples: NDArray[np.float32], trigger_row: int, config: RelayConfig) -> int | None:
    """The first row that differs from the cycle before it, or None if no quiet cycle precedes the trigger."""
    cycle = round(config.sample_rate_hz / config.nominal_frequency_hz)
    first = max(cycle, trigger_row - _ONSET_SEARCH_CYCLES * cycle)
    if first + cycle > trigger_row:
        return None
    peaks = math.sqrt(2) * np.repeat([config.nominal_voltage_v / math.sqrt(3), config.nominal_current_a], 3)
    span = samples[first - cycle : trigger_row + 1, :: 1 if config.phases == 3 else 3]
    with np.errstate(over="ignore", invalid="ignore"):
        change_pu = (np.abs(span[cycle:] - span[:-cycle]) / peaks[:: 1 if config.phases == 3 else 3]).max(
            axis=1
        )
    changed = change_pu > max(_LEAST_CHANGE_PU, 2 * change_pu[:cycle].max())
    return first + int(changed.argmax()) if changed.any() else None
