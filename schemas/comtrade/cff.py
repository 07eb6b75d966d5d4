"""The single-file form, in which cfg, inf, hdr and dat follow one another under headings."""

import re

from schemas.errors import InputError
from schemas.text import detect_encoding

_HEADING = re.compile(
    rb"---\W{0,8}file\W{1,8}type\W{1,8}(CFG|INF|HDR|DAT)[^\r\n]{0,200}(?:\r\n|\n|\r)",
    re.IGNORECASE,
)


def is_cff(data: bytes) -> bool:
    return _HEADING.search(_single_byte(data[:1024])) is not None


def split_cff(data: bytes, name: str) -> tuple[bytes, bytes]:
    """The cfg and dat sections. The cfg keeps its line numbers."""
    data = _single_byte(data)
    cfg_start = cfg = None
    for heading in _HEADING.finditer(data):
        if cfg_start is not None and cfg is None:
            cfg = b"\n" * data.count(b"\n", 0, cfg_start) + data[cfg_start : heading.start()]
        kind = heading[1].upper()
        if kind == b"CFG" and cfg_start is None:
            cfg_start = heading.end()
        elif kind == b"DAT" and cfg is not None:
            dat = data[heading.end() :]
            following = _HEADING.search(dat)
            return cfg, dat[: following.start()] if following else dat
    missing = "CFG" if cfg_start is None else "DAT"
    raise InputError(f"{name}: there is no section headed '--- file type: {missing} ---'")


def join_cff(cfg: bytes, dat: bytes, data_format: str) -> bytes:
    size = "" if data_format == "ASCII" else f": {len(dat)}"
    headings = (
        f"--- file type: INF ---\r\n--- file type: HDR ---\r\n--- file type: DAT {data_format}{size} ---\r\n"
    )
    return b"--- file type: CFG ---\r\n" + cfg + headings.encode() + dat


def _single_byte(data: bytes) -> bytes:
    encoding = detect_encoding(data[:64])
    return data.decode(encoding, "replace").encode() if encoding.startswith(("utf-16", "utf-32")) else data
