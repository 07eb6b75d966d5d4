"""A shot as a COMTRADE record or a capture. In closed loop a relay in this process works the breaker."""

import heapq
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import cast

import numpy as np

from relay_core.config import CHANNELS
from relay_lab.host.formats import write_pcap, write_record
from relay_lab.model.simulation import Samples
from relay_lab.simulator.source import Source
from relay_lab.streaming.ethernet import stream_header
from relay_lab.streaming.feeds import Feed, ScenarioFeed, wiring_gains
from schemas.comtrade import AnalogChannel, Record
from schemas.comtrade.record import DataFormat
from schemas.errors import InputError

MAX_SAMPLES = 5_000_000  # a file is built in memory
_START = datetime(2000, 1, 1, tzinfo=UTC)  # fixed, so that one seed gives one file
_CLOSED_LOOP_BLOCK_S = 0.002
_LOCAL_ADDRESS = "02:00:00:00:00:01"


def write_shot(source: Source, path: Path, data_format: str | None = None, vlan: int | None = None) -> int:
    """Says how many samples each stream has."""
    capture = path.suffix.lower() == ".pcap"
    if not capture and path.suffix.lower() not in (".cfg", ".cff"):
        raise InputError(f"{path}: the name must end in .cfg or .cff for COMTRADE, or in .pcap")
    if capture and data_format:
        raise InputError(f"{path}: --format is for COMTRADE, not for a capture")
    if not capture and (
        source.scenario.frame_faults or source.streams > 1 or source.stream_fields or vlan is not None
    ):
        raise InputError(f"{path}: COMTRADE holds one stream and no frames; write a .pcap for these options")
    rate_hz = source.settings.sample_rate_hz
    count = source.scenario.duration_s * rate_hz if source.recorded is None else len(source.recorded)
    if count * source.streams > MAX_SAMPLES:
        raise InputError(f"{path}: {count * source.streams:,.0f} samples; a file may hold {MAX_SAMPLES:,}")
    if capture:
        streams = [_packets(source, stream, vlan) for stream in range(source.streams)]
        write_pcap(path, heapq.merge(*streams))
    else:
        write_record(_record(source, cast(DataFormat, (data_format or "binary").upper())), path)
    return max(1, round(count))


def _run(source: Source, feed: Feed) -> tuple[Samples, int | None]:
    """All samples, and in closed loop that of the first trip."""
    blocks, trip = [], None
    if feed.closed_loop:
        from relay_core import Relay

        config = source.settings.to_config()
        relay, gains = Relay(config), wiring_gains(config)
        size = max(1, round(_CLOSED_LOOP_BLOCK_S * config.sample_rate_hz))
        while trip is None and len(block := feed.read(size)):
            blocks.append(block)
            trip = next(
                (event.sample for event in relay.process(block / gains) if event.type == "trip"), None
            )
        if trip is not None:
            feed.trip(trip)
    return np.vstack([*blocks, feed.read(MAX_SAMPLES)]), trip


def _packets(source: Source, stream: int, vlan: int | None) -> Iterator[tuple[float, bytes]]:
    framer, header = source.framer(stream, shared_link=True), stream_header(stream, _LOCAL_ADDRESS, vlan)
    samples, _ = _run(source, source.feed(stream))
    for due, pdu in framer.frames(samples) + framer.rest():
        yield _START.timestamp() + due / framer.sample_rate_hz, header + pdu


def _record(source: Source, data_format: DataFormat) -> Record:
    settings, feed = source.settings, source.feed()
    samples, trip = _run(source, feed)
    numbers = np.arange(len(samples))
    times_s = numbers / settings.sample_rate_hz
    starts_s = feed.simulation.fault_starts_s if isinstance(feed, ScenarioFeed) else ()
    states = {}
    if feed.closed_loop:
        states["TRIP"] = numbers >= (len(samples) if trip is None else trip)
    # Values are primary, and the ratios are the settings', so that `replay` applies them once.
    gains = wiring_gains(settings.to_config())
    analog = tuple(
        AnalogChannel(
            name=name.upper(), unit="V" if name[0] == "v" else "A", phase=name[1].upper(), primary=ratio
        )
        for name, ratio in zip(CHANNELS, np.abs(gains).tolist(), strict=True)
    )
    return Record(
        station=settings.description or "Simulated line",
        device="rl-relay simulate",
        frequency_hz=settings.nominal_frequency_hz,
        analog=analog,
        values=samples * np.sign(gains),
        times_s=times_s,
        rates=((settings.sample_rate_hz, len(samples)),),
        digital=tuple(states),
        states=np.array(list(states.values()), bool).reshape(len(states), len(samples)).T,
        start=_START,
        trigger=_START + timedelta(seconds=min(starts_s, default=0)),
        data_format=data_format,
    )
