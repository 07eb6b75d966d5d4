"""The Ethernet header, and the eight bytes that open both kinds of PDU."""

import struct
from typing import NamedTuple

from schemas.errors import InputError

SV_ETHERTYPE = 0x88BA
GOOSE_ETHERTYPE = 0x88B8
VLAN_ETHERTYPE = 0x8100
SIMULATE_BIT = 0x8000
PDU_HEADER_BYTES = 8

_VLAN_TAGS = (VLAN_ETHERTYPE, 0x88A8)
_PDU_HEADER = struct.Struct(">HHHH")  # APPID, Length, Reserved1, Reserved2


class Frame(NamedTuple):
    destination: str
    source: str
    vlan_id: int | None
    ethertype: int
    pdu: bytes  # from the APPID on, without the padding or trailer that follows its Length


def frame_header(
    destination: str, source: str, ethertype: int, vlan_id: int | None = None, priority: int = 4
) -> bytes:
    """What goes before a PDU. Addresses are six pairs of hex digits, joined by colons or hyphens."""
    addresses = bytes.fromhex((destination + source).replace(":", "").replace("-", ""))
    tag = b"" if vlan_id is None else struct.pack(">HH", VLAN_ETHERTYPE, priority << 13 | vlan_id)
    return addresses + tag + ethertype.to_bytes(2)


def split_frame(frame: bytes) -> Frame | None:
    """None if the frame carries neither sampled values nor GOOSE."""
    at, vlan_id = 12, None
    while (ethertype := int.from_bytes(frame[at : at + 2])) in _VLAN_TAGS:
        vlan_id = int.from_bytes(frame[at + 2 : at + 4]) & 0xFFF
        at += 4
    if ethertype not in (SV_ETHERTYPE, GOOSE_ETHERTYPE):
        return None
    length = max(PDU_HEADER_BYTES, int.from_bytes(frame[at + 4 : at + 6]))
    return Frame(
        frame[:6].hex(":"), frame[6:12].hex(":"), vlan_id, ethertype, frame[at + 2 : at + 2 + length]
    )


def join_pdu(app_id: int, simulated: bool, body: bytes) -> bytes:
    return _PDU_HEADER.pack(app_id, PDU_HEADER_BYTES + len(body), SIMULATE_BIT * simulated, 0) + body


def split_pdu(pdu: bytes) -> tuple[int, bool, bytes]:
    """The APPID, the Simulate bit and the body."""
    if len(pdu) < PDU_HEADER_BYTES:
        raise InputError(f"its header needs {PDU_HEADER_BYTES} bytes, and {len(pdu)} are left")
    app_id, length, reserved, _ = _PDU_HEADER.unpack_from(pdu)
    if not PDU_HEADER_BYTES <= length <= len(pdu):
        raise InputError(
            f"its Length is {length}, and must be from {PDU_HEADER_BYTES} to the {len(pdu)} bytes left"
        )
    return app_id, bool(reserved & SIMULATE_BIT), pdu[PDU_HEADER_BYTES:length]
