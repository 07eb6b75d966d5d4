"""The sampled-value streams and GOOSE publishers in a capture, and what is amiss with them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from schemas import quality as q
from schemas.errors import InputError
from schemas.ethernet.frames import SV_ETHERTYPE, Frame, split_frame
from schemas.goose import parse_goose
from schemas.publishers import GoosePublisher, Publisher, SvPublisher, goose_fields, sv_fields
from schemas.sv import Asdu, parse_pdu
from schemas.sv.compiled.state import STANDARD_RATES_HZ

_PAUSE_S = 0.5
_LEAST_WRAP = 16
_SAMPLES_A_SECOND = 1  # smpMod
_UNKNOWN_ADDRESS = "00:00:00:00:00:00"


class SurveyedStream(SvPublisher):
    vlan_id: int | None
    samples: int  # ASDUs, duplicates included
    lost_samples: int
    duplicate_samples: int
    bad_quality_samples: int
    clipped_samples: int  # those among them with nothing amiss but clipping
    sample_rate_hz: int | None  # from the counter's wrap, smpRate or the capture's clock
    counter_wrap: int | None  # if the capture shows one
    duration_s: float


class SurveyedGoose(GoosePublisher):
    vlan_id: int | None
    state_changes: int


class SurveyReport(BaseModel):
    streams: list[SurveyedStream]
    goose: list[SurveyedGoose]
    warnings: list[str]


@dataclass
class _Stream:
    fields: dict[str, Any]
    first: Asdu
    frames: int = 0
    counts: list[int] = field(default_factory=list)
    times_s: list[float] = field(default_factory=list)
    bad_samples: int = 0
    clipped_samples: int = 0
    bad_qualities: set[int] = field(default_factory=set)
    conf_revs: set[int] = field(default_factory=set)
    synchs: set[int | None] = field(default_factory=set)
    all_zero: bool = True

    def add(self, time_s: float, asdu: Asdu) -> None:
        self.counts.append(asdu.smp_cnt)
        self.times_s.append(time_s)
        self.conf_revs.add(asdu.conf_rev)
        self.synchs.add(asdu.smp_synch)
        channels, unusable = asdu.channels, q.unusable_bits(in_test=False)
        if bad := {quality for _, quality in channels if quality & unusable}:
            self.bad_samples += 1
            faulty = {quality for quality in bad if quality & unusable not in q.CLIPPED}
            self.clipped_samples += not faulty
            self.bad_qualities |= faulty
        self.all_zero = self.all_zero and not any(count for count, _ in channels)


class Survey:
    def __init__(self) -> None:
        self._streams: dict[tuple[str, int, bool], _Stream] = {}
        self._goose: dict[tuple[str, int, bool], SurveyedGoose] = {}
        self._malformed: Counter[str] = Counter()
        self._first_fault: dict[str, str] = {}
        self._packets = 0

    def add(self, time_s: float, ethernet_frame: bytes) -> None:
        self._packets += 1
        if not (frame := split_frame(ethernet_frame)):
            return
        kind = "sampled-value" if frame.ethertype == SV_ETHERTYPE else "GOOSE"
        try:
            self._add_goose(frame) if kind == "GOOSE" else self._add_samples(time_s, frame)
        except InputError as error:
            self._malformed[kind] += 1
            self._first_fault.setdefault(kind, f"packet {self._packets}: {error}")

    def report(self) -> SurveyReport:
        warnings = [
            f"malformed {kind} frames were left out: {count}; the first is {self._first_fault[kind]}"
            for kind, count in self._malformed.items()
        ]
        streams = [_summary(stream) for stream in self._streams.values()]
        for stream, summary in zip(self._streams.values(), streams, strict=True):
            warnings += [f"stream {summary.sv_id}: {text}" for text in _stream_warnings(stream, summary)]
        for goose in self._goose.values():
            unusual = _unusual_addressing(goose, "01:0c:cd:01", range(0x4000))
            warnings += [f"GOOSE {goose.gocb_ref}: {text}" for text in unusual]
        return SurveyReport(streams=streams, goose=list(self._goose.values()), warnings=warnings)

    def _add_samples(self, time_s: float, frame: Frame) -> None:
        pdu = parse_pdu(frame.pdu)
        for asdu in pdu.asdus:
            key = (asdu.sv_id, pdu.app_id, pdu.simulated)
            if key not in self._streams:
                self._streams[key] = _Stream(sv_fields(frame, pdu, asdu), asdu)
            self._streams[key].add(time_s, asdu)
        for sv_id in {asdu.sv_id for asdu in pdu.asdus}:
            self._streams[sv_id, pdu.app_id, pdu.simulated].frames += 1

    def _add_goose(self, frame: Frame) -> None:
        pdu = parse_goose(frame.pdu)
        key = (pdu.gocb_ref, pdu.app_id, pdu.simulated)
        if key not in self._goose:
            self._goose[key] = SurveyedGoose(**goose_fields(frame, pdu), frames=0, state_changes=0)
        goose = self._goose[key]
        goose.frames += 1
        goose.state_changes += pdu.st_num != goose.st_num
        goose.st_num = pdu.st_num


def _summary(stream: _Stream) -> SurveyedStream:
    counts, waits_s = np.array(stream.counts), np.diff(stream.times_s)
    wrap = _wrap(counts)
    steps = np.diff(counts)
    if wrap:
        steps = (steps + wrap // 4) % wrap - wrap // 4  # a step of up to a quarter back is a late frame
    steady = waits_s < _PAUSE_S
    clock_hz = steps[steady].sum() / waits_s[steady].sum() if waits_s[steady].sum() > 0 else 0.0
    by_clock = next(
        (rate for rate in (wrap or 0, *STANDARD_RATES_HZ) if abs(clock_hz - rate) < 0.02 * rate), None
    )
    if by_clock and wrap in (None, by_clock):  # the counter cannot show a pause's whole seconds
        seconds = np.rint(waits_s - steps / by_clock).clip(0, 2**31).astype(np.int64)
        steps = np.where(steady, steps, steps + by_clock * seconds)
    places = np.unique(np.append(0, np.cumsum(steps)))
    stated_hz = stream.first.smp_rate if stream.first.smp_mod == _SAMPLES_A_SECOND else None
    return SurveyedStream(
        **stream.fields,
        frames=stream.frames,
        samples=len(counts),
        lost_samples=int(places[-1] - places[0]) + 1 - len(places),
        duplicate_samples=len(counts) - len(places),
        bad_quality_samples=stream.bad_samples,
        clipped_samples=stream.clipped_samples,
        sample_rate_hz=wrap if wrap in STANDARD_RATES_HZ else stated_hz or by_clock,
        counter_wrap=wrap,
        duration_s=stream.times_s[-1] - stream.times_s[0],
    )


def _wrap(counts: NDArray[np.int64]) -> int | None:
    """The count at which the counter returns to 0, if it is seen to."""
    highest = int(counts.max())
    falls = np.flatnonzero(2 * -np.diff(counts) > highest)
    if highest + 1 < _LEAST_WRAP or not len(falls):
        return None
    # The commonest end of a run, as one damaged count may be the highest. The last frames may have been lost.
    ends = Counter(counts[falls].tolist())
    end: int = max(ends, key=lambda count: (ends[count], count))
    return next((rate for rate in STANDARD_RATES_HZ if 0.9 * rate <= end < rate), end + 1)


def _stream_warnings(stream: _Stream, summary: SurveyedStream) -> Iterator[str]:
    if summary.lost_samples:
        yield f"samples are missing: {summary.lost_samples}"
    if summary.duplicate_samples:
        yield f"samples repeat a count: {summary.duplicate_samples}"
    if stream.bad_qualities:
        qualities = "; ".join(sorted({q.describe(quality) for quality in stream.bad_qualities})[:5])
        count = stream.bad_samples - stream.clipped_samples
        yield f"samples have a channel of bad quality ({qualities}): {count}"
    if stream.clipped_samples:
        yield f"samples have a clipped channel (usable if it is a current): {stream.clipped_samples}"
    if stream.all_zero:
        yield "every value is zero"
    if len(stream.conf_revs) > 1:
        yield "confRev changes"
    if len(stream.synchs) > 1:
        yield "smpSynch changes"
    if summary.simulated:
        yield "the Simulate bit is set, so only a relay with station.simulation takes it"
    yield from _unusual_addressing(summary, "01:0c:cd:04", range(0x4000, 0x8000))


def _unusual_addressing(publisher: Publisher, prefix: str, app_ids: range) -> Iterator[str]:
    if publisher.destination != _UNKNOWN_ADDRESS and not publisher.destination.startswith(prefix):
        yield f"destination {publisher.destination} is outside the usual {prefix}:xx:xx"
    if publisher.app_id not in app_ids:
        yield f"APPID 0x{publisher.app_id:04X} is outside the usual 0x{app_ids[0]:04X} to 0x{app_ids[-1]:04X}"
