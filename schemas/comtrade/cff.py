"""The single-file form, in which cfg, inf, hdr and dat follow one another under headings."""

import re
from itertools import pairwise

from schemas.errors import InputError
from schemas.text import detect_encoding

# The standard has three dashes. Programs write fewer or more, or other marks; editors make long dashes.
_HEADING = re.compile(
    rb"(?:[-=*#\x96\x97]|\xe2\x80[\x93\x94]){1,80}[ \t]{0,8}"
    rb"file[ _-]{0,8}type[^\w\r\n]{1,8}(CFG|INF|HDR|DAT)[^\r\n]{0,200}(?:\r\n|\n|\r)",
    re.IGNORECASE,
)


def is_cff(data: bytes) -> bool:
    return _HEADING.search(_single_byte(data[:1024])) is not None


def split_cff(data: bytes, name: str) -> tuple[bytes, bytes]:
    """The cfg and dat sections. The cfg keeps its line numbers."""
    data = _single_byte(data)
    sections: dict[bytes, tuple[int, int]] = {}
    for heading, following in pairwise([*_HEADING.finditer(data), None]):
        if heading:
            stop = following.start() if following else len(data)
            sections.setdefault(heading[1].upper(), (heading.end(), stop))
    for kind in ("CFG", "DAT"):
        if kind.encode() not in sections:
            raise InputError(f"{name}: there is no section headed '--- file type: {kind} ---'")
    (cfg_start, cfg_stop), (dat_start, dat_stop) = sections[b"CFG"], sections[b"DAT"]
    return b"\n" * data.count(b"\n", 0, cfg_start) + data[cfg_start:cfg_stop], data[dat_start:dat_stop]


def join_cff(cfg: bytes, dat: bytes, data_format: str) -> bytes:
    size = "" if data_format == "ASCII" else f": {len(dat)}"
    headings = (
        f"--- file type: INF ---\r\n--- file type: HDR ---\r\n--- file type: DAT {data_format}{size} ---\r\n"
    )
    return b"--- file type: CFG ---\r\n" + cfg + headings.encode() + dat


def _single_byte(data: bytes) -> bytes:
    encoding = detect_encoding(data[:64])
    return data.decode(encoding, "replace").encode() if encoding.startswith(("utf-16", "utf-32")) else data
