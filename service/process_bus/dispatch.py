"""From received frames to the relays that subscribe to them, in the order in which they came."""

import re
import time
from collections import defaultdict
from collections.abc import Callable

from schemas.errors import InputError
from schemas.ethernet import SV_ETHERTYPE, split_frame
from schemas.goose import GoosePdu, parse_goose
from schemas.sv import parse_pdu
from service.process_bus.ports import Port
from service.process_bus.sightings import Sightings

# An SV frame up to its first svID, in its usual form: enough to tell who wants it without parsing it.
_LENGTH = rb"(?:[\0-\x7f]|\x81.|\x82..)"
_USUAL_SV = re.compile(
    rb"(?s).{12}\x88\xba(..)(..)(.)...\x60%b\x80\x01.\xa2%b\x30%b\x80([\0-\x7f])"
    % (_LENGTH, _LENGTH, _LENGTH)
)
_PDU_AT = 14


class Dispatcher:
    def __init__(self) -> None:
        self.sightings = Sightings()
        self.by_sv_id: dict[bytes, list[Callable[[bytes], None]]] = {}
        self.by_gocb_ref: dict[str, list[Callable[[GoosePdu, float], None]]] = {}
        self._waiting: defaultdict[bytes, list[bytes]] = defaultdict(list)

    def deliver(self, port: Port, frames: list[bytes]) -> None:
        now_s = time.monotonic()
        for frame in frames:
            if usual := _USUAL_SV.match(frame):
                app_id, length, reserved, id_length = usual.groups()
                sv_id = frame[usual.end() : usual.end() + id_length[0]]
                if usual.end() < (end := _PDU_AT + int.from_bytes(length)) <= len(frame):
                    self.sightings.note(port.name, (frame[:12], app_id, reserved, sv_id), frame, now_s)
                    self._waiting[sv_id].append(frame[_PDU_AT:end])
                    continue
            try:
                self._deliver_other(port, frame, now_s)
            except InputError:
                port.dropped["malformed"] += 1
        self._hand_over_samples()

    def _deliver_other(self, port: Port, data: bytes, now_s: float) -> None:
        if not (frame := split_frame(data)):
            return
        if frame.ethertype == SV_ETHERTYPE:
            sv_id = parse_pdu(frame.pdu).asdus[0].sv_id.encode()
            self.sightings.note(port.name, (data[:12], frame.pdu[:2], frame.pdu[4:5], sv_id), data, now_s)
            self._waiting[sv_id].append(frame.pdu)
            return
        pdu = parse_goose(frame.pdu)
        self.sightings.note(port.name, (frame.source, pdu.app_id, pdu.simulated, pdu.gocb_ref), data, now_s)
        if subscribers := self.by_gocb_ref.get(pdu.gocb_ref):
            self._hand_over_samples()  # an input holds from the next sample on, not from earlier ones
            for take in subscribers:
                take(pdu, now_s)

    def _hand_over_samples(self) -> None:
        while self._waiting:
            sv_id, pdus = self._waiting.popitem()
            for take in self.by_sv_id.get(sv_id, ()):
                take(b"".join(pdus))
