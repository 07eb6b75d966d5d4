"""The data file: rows of stored numbers, in text or binary."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from schemas.comtrade.cfg import Configuration
from schemas.comtrade.record import BINARY_VALUE_TYPES, NO_TIMESTAMP, Floats, binary_row_type
from schemas.errors import InputError
from schemas.text import decode_text

_PADDING = b"\x1a\0\xff\r\n "


@dataclass(frozen=True, kw_only=True, eq=False)
class Rows:
    numbers: Floats
    timestamps: Floats  # NaN where empty
    stored: Floats  # (samples, analog channels), before scaling
    states: NDArray[np.bool_]


def parse_dat(data: bytes, cfg: Configuration, declared: int, name: str, warnings: list[str]) -> Rows:
    if cfg.data_format == "ASCII":
        return _ascii_rows(data, cfg, name, warnings)
    return _binary_rows(data, cfg, declared, name, warnings)


def _binary_rows(data: bytes, cfg: Configuration, declared: int, name: str, warnings: list[str]) -> Rows:
    rows = _whole_rows(data, cfg, cfg.data_format)
    content_bytes = len(data.rstrip(_PADDING))
    rows = rows[: max(declared, _rows_before_padding(rows, content_bytes))]
    if len(rows) < declared:  # a short file may be padded too
        rows = rows[: _rows_before_padding(rows, content_bytes)]
    if not _counts_up(rows["number"]):
        _check_layout(data, cfg, declared * rows.itemsize, name)
        warnings.append(
            "The sample numbers in the dat file do not count up; its rows are read in file order."
        )
    elif 0 < declared < len(rows):
        breaks = np.flatnonzero(np.diff(rows["number"][declared - 1 :].astype(np.int64)) != 1)
        rows = rows[: declared + breaks[0]] if len(breaks) else rows
    if content_bytes > rows.nbytes:
        warnings.append(
            f"The last {len(data) - rows.nbytes} bytes of the dat file are no sample, and are left out."
        )
    bits = np.unpackbits(rows["digital"], axis=1, count=len(cfg.digital), bitorder="little")
    with np.errstate(invalid="ignore"):  # signalling NaNs
        stored = rows["analog"].astype(np.float64)
    if cfg.data_format == "BINARY":
        _undo_sign(stored, cfg, warnings)
    return Rows(
        numbers=rows["number"].astype(np.float64),
        timestamps=np.where(rows["timestamp"] == NO_TIMESTAMP, np.nan, rows["timestamp"]),
        stored=stored,
        states=bits.view(np.bool_),
    )


def _undo_sign(stored: Floats, cfg: Configuration, warnings: list[str]) -> None:
    """Some recorders store 0 to 65535. Read as signed, such a waveform leaps as it passes 32767."""
    unsigned = []
    for column, scaling in enumerate(cfg.scalings):
        if scaling.lowest >= 0 and 2**15 <= scaling.highest < 2**16:
            signed = stored[:, column]
            if (
                np.abs(np.diff(signed % 2**16)).sum() <= np.abs(np.diff(signed)).sum()
                and signed.min(initial=0) < 0
            ):
                signed %= 2**16
                unsigned.append(cfg.analog[column].name)
    if unsigned:
        warnings.append(
            f"{len(unsigned)} channel(s), first {unsigned[0]!r}, are read as unsigned numbers, as their "
            "range in the cfg says; the format prescribes signed ones."
        )


def _whole_rows(data: bytes, cfg: Configuration, data_format: str) -> NDArray[np.void]:
    row_type = binary_row_type(data_format, len(cfg.analog), len(cfg.digital))
    return np.frombuffer(data, row_type, len(data) // row_type.itemsize)


def _rows_before_padding(rows: NDArray[np.void], content_bytes: int) -> int:
    return -(-content_bytes // rows.itemsize)


def _counts_up(numbers: NDArray[np.uint32]) -> bool:
    return len(numbers) < 2 or bool(np.mean(np.diff(numbers.astype(np.int64)) == 1) >= 0.5)


def _check_layout(data: bytes, cfg: Configuration, declared_bytes: int, name: str) -> None:
    """Rows that do not count up are trusted only if nothing else speaks against the cfg's layout."""
    if data[:256].isascii() and b"\0" not in data[:256] and b"," in data[:256]:
        raise InputError(f"{name}: the cfg says {cfg.data_format}, but the data are text (ASCII)")
    for other in BINARY_VALUE_TYPES:
        numbers = _whole_rows(data, cfg, other)["number"]
        if len(numbers) > 2 and _counts_up(numbers):
            bits = 8 * np.dtype(BINARY_VALUE_TYPES[other]).itemsize
            raise InputError(f"{name}: the cfg says {cfg.data_format}, but the data have {bits}-bit values")
    if not len(data.rstrip(_PADDING)) <= declared_bytes <= len(data):
        raise InputError(
            f"{name}: the data do not fit the cfg's {len(cfg.analog)} analog and {len(cfg.digital)} digital "
            f"channels: the sample numbers do not count up, and there are {len(data)} bytes, not "
            f"{declared_bytes}"
        )


def _ascii_rows(data: bytes, cfg: Configuration, name: str, warnings: list[str]) -> Rows:
    text = decode_text(data).replace("\x1a", "").rstrip("\0 \t\r\n")
    if "\0" in text[:256]:
        raise InputError(f"{name}: the cfg says ASCII, but the data are binary")
    first_digital = 2 + len(cfg.analog)
    wanted = first_digital + len(cfg.digital)
    lines = _unfolded(_comma_separated(text), wanted)
    widths = [_width(line, wanted) for _, line in lines]
    width = Counter(widths).most_common(1)[0][0] if len(lines) > 2 else wanted
    if len(lines) > 1 and widths[-1] < width:
        warnings.append(f"Line {lines.pop()[0]} of the dat file, its last, is incomplete and is left out.")
    for (number, _), found in zip(lines, widths, strict=False):
        if found != width or found < first_digital or 2 * found < wanted:
            raise InputError(
                f"{name}, line {number}: {found} fields, but a sample number, a timestamp, {len(cfg.analog)} "
                f"analog and {len(cfg.digital)} digital channels make {wanted}"
            )
    if width != wanted:
        warnings.append(
            f"The dat file has {width} fields a line, and the cfg describes {wanted}. "
            "They are read from the left: check that the two files belong together."
        )
    table = _table(lines, min(width, wanted), name)
    states = np.zeros((len(table), len(cfg.digital)), np.bool_)
    states[:, : table.shape[1] - first_digital] = np.nan_to_num(table[:, first_digital:]) != 0
    return Rows(numbers=table[:, 0], timestamps=table[:, 1], stored=table[:, 2:first_digital], states=states)


def _comma_separated(text: str) -> list[tuple[int, str]]:
    """The lines that hold something, with their numbers. Spreadsheets save with other separators."""
    text = text.replace('"', "")
    separator = ";" if ";" in text[:4096] else "\t" if "," not in text and "\t" in text else None
    if separator:
        text = text.replace(",", ".").replace(separator, ",")
    lines = text.splitlines()
    if "," not in text:
        lines = [",".join(line.split()) for line in lines]
    return [(number, line) for number, line in enumerate(lines, 1) if line.strip(" \t,")]


def _unfolded(lines: list[tuple[int, str]], wanted: int) -> list[tuple[int, str]]:
    """Old recorders fold a long sample over several lines. It is believed if the samples then count up."""
    if not lines or lines[0][1].count(",") + 1 >= wanted:
        return lines
    joined: list[tuple[int, str]] = []
    fields: list[str] = []
    first = 0
    for number, line in lines:
        first = first if fields else number
        fields += line.rstrip().removesuffix(",").split(",")
        if len(fields) >= wanted:
            if len(fields) > wanted or fields[0].strip().lstrip("0") != str(len(joined) + 1):
                return lines
            joined.append((first, ",".join(fields)))
            fields = []
    return joined + ([(first, ",".join(fields))] if fields else []) if len(joined) > 1 else lines


def _width(line: str, wanted: int) -> int:
    """The number of fields, less the empty ones that trailing commas add."""
    fields = line.count(",") + 1
    return fields if fields <= wanted else max(wanted, line.rstrip(", \t").count(",") + 1)


def _table(lines: list[tuple[int, str]], width: int, name: str) -> Floats:
    table = np.empty((len(lines), width))
    for row, (number, line) in enumerate(lines):
        fields = line.split(",")[:width]
        try:
            table[row] = list(map(float, fields))
        except ValueError:
            table[row] = [
                _field(text, f"{name}, line {number}, field {n}") for n, text in enumerate(fields, 1)
            ]
    table[np.isinf(table)] = np.nan
    return table


def _field(text: str, place: str) -> float:
    try:
        return float(text) if text.strip() else math.nan
    except ValueError:
        raise InputError(f"{place}: {text.strip()[:40]!r} is not a number") from None
