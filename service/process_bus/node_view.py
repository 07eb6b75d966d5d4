"""A relay's data under the names of its logical nodes."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, get_args

from relay_core import Signal
from relay_core.config import LOOPS
from schemas import quality as q
from schemas.events import Event
from schemas.logical_nodes import logical_nodes
from schemas.process_bus import DataObject, Quality
from schemas.settings.station import Mode
from service.process_bus.station import Station

_OK, _WARNING, _ALARM = 1, 2, 3
_PHASES = {"phsA": Signal.PHASE_A, "phsB": Signal.PHASE_B, "phsC": Signal.PHASE_C, "neut": Signal.EARTH}

Named = Iterator[tuple[str, DataObject]]


@dataclass(frozen=True)
class History:
    """What the stores know of the relay's faults."""

    trip: Event | None
    fault_report: Event | None  # of that trip
    records: int
    record_time: datetime | None


def data_objects(station: Station, history: History) -> dict[str, DataObject]:
    """By reference, such as PDIS1.Op."""
    station.refresh()
    settings = station.relay.settings
    mode = _object(0, station.configured_at, stVal=get_args(Mode).index(settings.station.mode) + 1)
    found = {
        "LLN0.Mod": mode,
        "LPHD1.Sim": _object(0, station.configured_at, stVal=settings.station.simulation),
    }
    for part in (_health(station), _protection(station), _measurements(station), _process(station)):
        found.update(part)
    found.update(_faults(station, history))
    return {
        f"{node.name}.{name}": mode if name == "Beh" else found[f"{node.name}.{name}"]
        for node in logical_nodes(settings)
        for name in node.objects
    }


def _object(quality: int, time: datetime, **attributes: Any) -> DataObject:
    return DataObject(q=Quality.from_word(quality), t=time, **attributes)


def _health(station: Station) -> Named:
    relay = station.relay
    warned = relay.conditions("alarm")
    health = _ALARM if relay.failure else _WARNING if warned or not station.live else _OK
    time = max(station.health_changed_at, station.outputs.changed_at(Signal(0)))
    yield "LLN0.Health", _object(0, time, stVal=health)
    yield "LPHD1.PhyHealth", _object(0, station.health_changed_at, stVal=_ALARM if relay.failure else _OK)


def _protection(station: Station) -> Named:
    outputs = station.outputs
    signals = outputs.signals

    def of(signal: Signal, **attributes: Any) -> DataObject:
        return _object(outputs.quality, outputs.changed_at(signal), **attributes)

    def by_phase(general: bool) -> dict[str, bool]:
        return {"general": general} | {name: general and phase in signals for name, phase in _PHASES.items()}

    def start(signal: Signal) -> DataObject:
        direction = (
            "forward" if Signal.FORWARD in signals else "backward" if Signal.REVERSE in signals else None
        )
        return of(
            signal, **by_phase(signal in signals), dirGeneral=(signal in signals and direction) or "unknown"
        )

    for zone in range(1, len(station.relay.settings.zones) + 1):
        operate = Signal[f"ZONE_{zone}_TRIP"]
        yield f"PDIS{zone}.Str", start(Signal[f"ZONE_{zone}_START"])
        yield f"PDIS{zone}.Op", of(operate, **by_phase(operate in signals))
    yield "PTRC1.Str", start(Signal.START)
    yield "PTRC1.Tr", of(Signal.TRIP, general=outputs.is_closed(Signal.TRIP))
    yield "RPSB1.Str", of(Signal.POWER_SWING, general=Signal.POWER_SWING in signals, dirGeneral="unknown")
    yield "RPSB1.BlkZn", of(Signal.POWER_SWING, stVal=Signal.POWER_SWING in signals)
    for number, signal in enumerate(outputs.assigned, 1):
        yield f"GGIO1.Ind{number}", of(signal, stVal=outputs.is_closed(signal))


def _measurements(station: Station) -> Named:
    """Primary RMS values, with angles in degrees from va. When a stream stops they stay, as old data."""
    relay, now = station.relay, datetime.now(UTC)
    snapshot = relay.feed.relay.snapshot() if relay.feed and not relay.failure else None
    phasors = snapshot.phasors if snapshot else None
    if phasors and not all(map(cmath.isfinite, phasors)):
        phasors = None
    doubt = q.QUESTIONABLE | q.OLD_DATA if Signal.DATA_BLOCK in station.outputs.signals else 0
    quality = (
        station.outputs.quality if station.outputs.quality & q.VALIDITY else station.outputs.quality | doubt
    )

    def measured(value: float | None) -> DataObject:
        return _object(q.INVALID if value is None else quality, now, mag=value)

    def wye(first: int) -> DataObject:
        names = ("phsA", "phsB", "phsC")[: relay.settings.phases]
        if not phasors:
            return _object(q.INVALID, now, **dict.fromkeys(names))
        turn = cmath.rect(1, -cmath.phase(phasors[0]))
        return _object(
            quality, now, **{name: _polar(phasors[first + k] * turn) for k, name in enumerate(names)}
        )

    power = (
        sum(phasors[k] * phasors[3 + k].conjugate() for k in range(relay.settings.phases))
        if phasors
        else None
    )
    yield "MMXU1.PhV", wye(0)
    yield "MMXU1.A", wye(3)
    yield "MMXU1.Hz", measured(snapshot.frequency_hz if snapshot else None)
    yield "MMXU1.TotW", measured(None if power is None else power.real)
    yield "MMXU1.TotVAr", measured(None if power is None else power.imag)


def _process(station: Station) -> Named:
    relay = station.relay
    doubted = (
        "breaker_open" in station.inputs.subscriptions and station.inputs.believed("breaker_open") is None
    )
    position = "off" if relay.inputs.breaker_open else "on"
    yield "XCBR1.Pos", _object(q.INVALID if doubted else 0, station.inputs_changed_at, stVal=position)
    stream = relay.feed.decoder.status() if relay.feed else None
    time = station.outputs.changed_at(Signal.DATA_BLOCK)
    live = bool(stream and stream.received_samples and station.live)
    conf_rev = stream.conf_rev if stream else relay.settings.stream.conf_rev
    yield "LSVS1.St", _object(0, time, stVal=live and Signal.DATA_BLOCK not in relay.signals)
    yield "LSVS1.SimSt", _object(0, time, stVal=bool(live and stream and stream.simulated))
    yield "LSVS1.ConfRevNum", _object(q.INVALID if conf_rev is None else 0, time, stVal=conf_rev)


def _faults(station: Station, history: History) -> Named:
    def of(event: Event | None, **attributes: Any) -> DataObject:
        if not event or None in attributes.values():
            return _object(q.INVALID, station.configured_at, **attributes)
        return _object(q.TEST if "test" in event.get("mode", "") else 0, event["time"], **attributes)

    trip, report = history.trip, history.fault_report
    measured = trip and trip["r_ohm"] is not None and trip["x_ohm"] is not None
    yield (
        "RFLO1.FltZ",
        of(trip, cVal=_polar(complex(trip["r_ohm"], trip["x_ohm"])) if trip and measured else None),
    )
    yield "RFLO1.FltLoop", of(trip, stVal=LOOPS.index(trip["loop"]) + 1 if trip else None)
    yield "RFLO1.FltDiskm", of(report, mag=report["distance_km"] if report else None)
    time = history.record_time or station.configured_at
    yield "RDRE1.RcdMade", _object(0, time, stVal=bool(history.records))
    yield "RDRE1.FltNum", _object(0, time, stVal=history.records)


def _polar(value: complex) -> dict[str, float]:
    return {"mag": abs(value), "ang": math.degrees(cmath.phase(value))}
