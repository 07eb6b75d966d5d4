"""COMTRADE (IEEE C37.111) records: reading, writing, and turning them into a relay's samples."""

from schemas.comtrade.reader import files_read, parse_record, read_record
from schemas.comtrade.record import AnalogChannel, Record
from schemas.comtrade.waveform import Waveform, to_waveform
from schemas.comtrade.writer import encode_record, files_written, write_record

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
