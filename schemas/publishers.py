"""What one frame says of its publisher."""

from typing import Any

from pydantic import BaseModel

from schemas.ethernet.frames import Frame
from schemas.goose import GoosePdu
from schemas.settings.stream import ValueType
from schemas.sv import Asdu, SvPdu
from schemas.sv.layout import Words, layout_of, words_of


class Publisher(BaseModel):
    app_id: int
    destination: str
    source: str
    conf_rev: int
    simulated: bool
    frames: int


class SvPublisher(Publisher):
    sv_id: str
    smp_synch: int | None
    asdus_per_frame: int
    channels: int
    value_type: ValueType | None = None  # these two as the values show them, if they do
    quality_words: bool | None = None


class GoosePublisher(Publisher):
    gocb_ref: str
    go_id: str | None
    dat_set: str
    st_num: int
    entries: int


def sv_fields(frame: Frame, pdu: SvPdu, asdu: Asdu) -> dict[str, Any]:
    """All of an SvPublisher but `frames`."""
    return _addressing(frame, pdu) | {
        "conf_rev": asdu.conf_rev,
        "sv_id": asdu.sv_id,
        "smp_synch": asdu.smp_synch,
        "asdus_per_frame": sum(other.sv_id == asdu.sv_id for other in pdu.asdus),
        **layout_fields(words_of(asdu.samples, len(asdu.samples))),
    }


def layout_fields(words: Words) -> dict[str, Any]:
    layout = layout_of(words)
    return layout._asdict() | {"channels": words.shape[1] // (1 if layout.quality_words is False else 2)}


def goose_fields(frame: Frame, pdu: GoosePdu) -> dict[str, Any]:
    """All of a GoosePublisher but `frames`."""
    named = {name: getattr(pdu, name) for name in ("conf_rev", "gocb_ref", "go_id", "dat_set", "st_num")}
    return _addressing(frame, pdu) | named | {"entries": len(pdu.values)}


def _addressing(frame: Frame, pdu: SvPdu | GoosePdu) -> dict[str, Any]:
    named = {name: getattr(frame, name) for name in ("destination", "source", "vlan_id")}
    return named | {"app_id": pdu.app_id, "simulated": pdu.simulated}
