"""A relay's events and situations in words, for the terminal and the report alike."""

import math
from typing import TYPE_CHECKING

import numpy as np

from relay_core.events import Alarm, Block, Close, FaultReport, Notice, RelayEvent, Sent, Start, Trip
from relay_core.signals import Signal, Situation

if TYPE_CHECKING:
    from relay_lab.replay import Replay

_SITUATIONS = {Situation.DEAD: "Dead line", Situation.SWING: "Power swing", Situation.VT_FAILED: "VT failed"}


def situation_name(situation: Situation) -> str:
    return _SITUATIONS.get(situation, situation.name.replace("_", " ").capitalize())


def tripped_by(trip: Trip) -> str:
    return f"zone {trip.zone}" if trip.zone else trip.path.replace("_", " ")


def replay_rows(replay: "Replay") -> list[tuple[float, str, str]]:
    """The time in ms, the kind and the details of each event and each new situation, in order."""
    situations = replay.situations
    rows = [
        (1e3 * float(replay.offsets_s[first]), "situation", situation_name(Situation(situations[first])))
        for first in np.flatnonzero(np.diff(situations, prepend=-1))
    ]
    rows += [(1e3 * replay.offset_s(event), event.type, _detail(event)) for event in replay.events]
    return sorted(rows, key=lambda row: row[0])


def _detail(event: RelayEvent) -> str:
    match event:
        case Start():
            return f"zone {event.zone}, loop {event.loop}"
        case Trip():
            text = f"{tripped_by(event)}, loop {event.loop}"
            if math.isfinite(event.r_ohm):
                text += f", R {event.r_ohm:.2f} ohm, X {event.x_ohm:.2f} ohm, L {1e3 * event.l_henry:.1f} mH"
            return text if event.poles == "ABC" else f"{text}, pole {event.poles}"
        case Sent():
            return ", ".join(str(bit.name)[5:].lower() for bit in Signal(event.bits * Signal.WORD_A.value))
        case Close():
            return f"poles {event.poles}"
        case FaultReport():
            return (
                f"{event.fault_type} at {event.distance_km:.1f} km, Rf {event.fault_resistance_ohm:.1f} ohm"
            )
        case Alarm() | Block() | Notice():
            return f"{event.cause}: {event.detail}" if event.active else f"{event.cause} has ended"
    return ""
