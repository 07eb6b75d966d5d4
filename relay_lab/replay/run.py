"""From a record or a capture, and settings, to the relay's events and history."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import relay_core
from relay_core.config import CHANNELS
from relay_core.events import Alarm, RelayEvent
from relay_core.signals import Situation
from relay_core.snapshot import HISTORY_DTYPE
from relay_lab.replay.captures import capture_waveform
from relay_lab.replay.plausibility import doubts
from schemas.comtrade import Record, Waveform, to_waveform
from schemas.csv_record import CsvRecord
from schemas.errors import InputError
from schemas.pcap import Capture
from schemas.settings import Settings
from schemas.user_files import UserFile

_BLOCK_S = 0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Replay:
    name: str
    settings: Settings  # at the rate that the relay ran at
    channels: dict[str, str]  # the file's name for each channel of the relay
    offsets_s: NDArray[np.float64]  # of each of the relay's samples, from the file's first
    events: tuple[RelayEvent, ...]
    situations: NDArray[np.uint8]  # the number of each sample's Situation
    history: NDArray[np.void]  # a row of HISTORY_DTYPE for each sample; empty unless it was asked for
    warnings: tuple[str, ...]

    def offset_s(self, event: RelayEvent) -> float:
        return float(self.offsets_s[self._row(event)])

    def _row(self, event: RelayEvent) -> int:
        return min(max(event.sample, 0), len(self.offsets_s) - 1)

    def event_documents(self) -> list[dict[str, Any]]:
        """The events as JSON objects. A number that the relay could not find is null."""
        return [
            {"type": event.type, "offset_s": round(self.offset_s(event), 9)}
            | {key: _finite_or_none(value) for key, value in asdict(event).items()}
            | {"situation": Situation(self.situations[self._row(event)]).name.lower()}
            for event in self.events
        ]


def replay(
    source: UserFile,
    settings: Settings,
    channels: Sequence[str] | None = None,
    *,
    sv_id: str | None = None,
    bay: str | None = None,
    keep_history: bool = True,
) -> Replay:
    """`channels` are names or numbers from 1, VA to IC. `sv_id` chooses a stream, and `bay` a bay."""
    settings, waveform, alarms = open_waveform(source, settings, channels, sv_id, bay)
    settings, samples = waveform.for_relay(settings)
    events, situations, history = _run(settings, samples, keep_history)
    return Replay(
        name=source.name,
        settings=settings,
        channels=waveform.channels,
        offsets_s=waveform.offsets_s,
        events=tuple(sorted([*alarms, *events], key=lambda event: event.sample)),
        situations=situations,
        history=history,
        warnings=(
            *waveform.warnings,
            *doubts(samples[:, : len(CHANNELS)], settings.to_config(), waveform.sampled_values),
        ),
    )


def open_waveform(
    source: UserFile,
    settings: Settings,
    channels: Sequence[str] | None,
    sv_id: str | None,
    bay: str | None = None,
) -> tuple[Settings, Waveform, list[Alarm]]:
    """The settings that fit the file, its samples, and the alarms of a stream's supervision."""
    if isinstance(source, Capture):
        if bay is not None:
            raise InputError(f"{source.name}: a capture has no bays to choose from; choose with --stream")
        return capture_waveform(source, settings, channels, sv_id)
    if not isinstance(source, Record):
        raise InputError(f"{source.name}: an SCL file holds no samples; give a record or a capture")
    if sv_id is not None:
        raise InputError(
            f"{source.name}: a record has no streams to choose from; choose with --bay or --channels"
        )
    if isinstance(source, CsvRecord):
        source = source.timed(settings.sample_rate_hz)
    coupled = settings.line.x0m_ohm is not None
    return settings, to_waveform(source, channels, settings.phases, coupled, bay).judged_by(settings), []


def _run(
    settings: Settings, samples: NDArray[np.float64], keep_history: bool
) -> tuple[list[RelayEvent], NDArray[np.uint8], NDArray[np.void]]:
    relay = relay_core.Relay(settings.to_config(), history_s=2 * _BLOCK_S)
    block = round(_BLOCK_S * settings.sample_rate_hz)
    events: list[RelayEvent] = []
    situations = np.zeros(len(samples), np.uint8)
    history = np.zeros(len(samples) if keep_history else 0, HISTORY_DTYPE)
    for first in range(0, len(samples), block):
        events += relay.process(samples[first : first + block])
        _, rows = relay.history(first, relay.sample_count)
        situations[first : first + block] = rows["situation"]
        if keep_history:
            history[first : first + block] = rows
    return events + relay.finish(), situations, history


def _finite_or_none(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value
