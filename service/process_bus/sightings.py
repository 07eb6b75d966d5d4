"""Who is publishing. A frame costs a count here; it is read in full only when someone asks."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from schemas.errors import InputError
from schemas.ethernet import SV_ETHERTYPE, split_frame
from schemas.goose import parse_goose
from schemas.process_bus import SeenGoose, SeenStream
from schemas.publishers import goose_fields, sv_fields
from schemas.sv import parse_pdu

MAX_PUBLISHERS = 256
_RATE_WINDOW_S = 1.0


@dataclass(slots=True)
class _Sighting:
    frame: bytes
    seen_s: float
    window_began_s: float
    frames: int = 1
    frames_before_window: int = 1
    frames_per_s: float | None = None


class Sightings:
    def __init__(self) -> None:
        self._seen: dict[tuple[str, Hashable], _Sighting] = {}

    def note(self, interface: str, publisher: Hashable, frame: bytes, now_s: float) -> None:
        if (seen := self._seen.get((interface, publisher))) is None:
            if len(self._seen) == MAX_PUBLISHERS:
                del self._seen[min(self._seen, key=lambda key: self._seen[key].seen_s)]
            self._seen[interface, publisher] = _Sighting(frame, now_s, now_s)
            return
        seen.frame, seen.seen_s = frame, now_s
        seen.frames += 1
        if (window_s := now_s - seen.window_began_s) >= _RATE_WINDOW_S:
            seen.frames_per_s = (seen.frames - seen.frames_before_window) / window_s
            seen.window_began_s, seen.frames_before_window = now_s, seen.frames

    def report(self, now_s: float) -> tuple[list[SeenStream], list[SeenGoose]]:
        streams, goose = [], []
        for (interface, _), seen in self._seen.items():
            frame = split_frame(seen.frame)
            common: dict[str, Any] = {
                "interface": interface,
                "frames": seen.frames,
                "age_s": now_s - seen.seen_s,
            }
            try:
                if frame and frame.ethertype == SV_ETHERTYPE:
                    pdu = parse_pdu(frame.pdu)
                    rate = seen.frames_per_s and round(seen.frames_per_s * len(pdu.asdus))
                    streams.append(
                        SeenStream(**sv_fields(frame, pdu, pdu.asdus[0]), **common, samples_per_s=rate)
                    )
                elif frame:
                    goose.append(SeenGoose(**goose_fields(frame, parse_goose(frame.pdu)), **common))
            except InputError:
                continue  # it is listed again with its next sound frame
        return streams, goose
