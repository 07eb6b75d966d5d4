"""COMTRADE (IEEE C37.111) records: reading, writing, and turning them into a relay's samples."""

from typing import TYPE_CHECKING

from schemas.comtrade.reader import parse_record
from schemas.comtrade.record import AnalogChannel, Record
from schemas.comtrade.waveform import Waveform, to_waveform
from schemas.comtrade.writer import encode_record
from schemas.moved import moved_to

__all__ = [
    "AnalogChannel",
    "Record",
    "Waveform",
    "encode_record",
    "files_read",
    "files_written",
    "parse_record",
    "read_record",
    "to_waveform",
    "write_record",
]

if not TYPE_CHECKING:  # or any wrong name would pass the type check
    __getattr__ = moved_to(
        "relay_lab.host.formats", "files_read", "files_written", "read_record", "write_record"
    )
