"""Exact waveforms of the line in `settings_document`, and the messages that carry them."""

import struct

import numpy as np

CHANNELS = ("va", "vb", "vc", "ia", "ib", "ic")
RATE_HZ = 4000
OMEGA = 2 * np.pi * 50
LINE_OHM = 5 + 35j
LOAD_OHM = 200 + 30j
FAULT_SAMPLE = 1000
OF_PACE = ("stream_silent", "overloaded")  # alarms that tell when samples came, and not what they were
_SOURCE_OHM = 2 + 20j
_EMF_V = 230e3 * np.sqrt(2 / 3) * np.exp(-2j * np.pi * np.arange(3) / 3)


def load(count):
    """Rows of a healthy line that feeds a load."""
    return fault(count, start=count)


def fault(count=1600, position_pu=0.5, start=FAULT_SAMPLE):
    """Load, then a bolted three-phase fault: the closed solution of the R-L circuit, with its offset."""
    time_s = np.arange(count)[:, None] / RATE_HZ
    turn, start_s = np.exp(1j * OMEGA * time_s), start / RATE_HZ
    loop_ohm = _SOURCE_OHM + position_pu * LINE_OHM
    before_a, after_a = _EMF_V / (_SOURCE_OHM + LOAD_OHM), _EMF_V / loop_ohm
    rate = OMEGA * loop_ohm.real / loop_ohm.imag
    offset_a = ((before_a - after_a) * np.exp(1j * OMEGA * start_s)).real
    offset_a = offset_a * np.exp(-rate * np.maximum(time_s - start_s, 0))
    seen_ohm = position_pu * LINE_OHM
    voltage_v = (after_a * seen_ohm * turn).real + offset_a * (seen_ohm.real - rate * seen_ohm.imag / OMEGA)
    faulted = np.hstack([voltage_v, (after_a * turn).real + offset_a])
    healthy = np.hstack([(before_a * LOAD_OHM * turn).real, (before_a * turn).real])
    return np.where(np.arange(count)[:, None] < start, healthy, faulted)


def as_json(rows, block=200, first=0):
    """With `first` None the messages carry no number."""
    return [
        {"type": "samples"}
        | ({} if first is None else {"sample": first + at})
        | dict(zip(CHANNELS, rows[at : at + block].T.tolist(), strict=True))
        for at in range(0, len(rows), block)
    ]


def as_pdus(rows, block=200, first=0):
    """9-2LE PDUs, `block` to a message."""
    pdus = [_pdu((first + at) % RATE_HZ, row) for at, row in enumerate(rows)]
    return [b"".join(pdus[at : at + block]) for at in range(0, len(pdus), block)]


def _pdu(counter, row):
    values = [*(1e3 * row[3:]), 1e3 * sum(row[3:]), *(1e2 * row[:3]), 1e2 * sum(row[:3])]
    asdu = (
        _field(0x80, b"MU01")
        + _field(0x82, struct.pack(">H", counter))
        + _field(0x83, struct.pack(">I", 1))
        + _field(0x85, b"\x02")
        + _field(0x87, b"".join(struct.pack(">iI", round(value), 0) for value in values))
    )
    apdu = _field(0x60, _field(0x80, b"\x01") + _field(0xA2, _field(0x30, asdu)))
    return struct.pack(">HHI", 0x4000, len(apdu) + 8, 0) + apdu


def _field(tag, body):
    return bytes([tag, len(body)]) + body


def decisions(events):
    """What must be the same for the same samples."""
    kept = ("type", "sample", "zone", "loop", "fault_type", "cause", "active")
    wanted = (event for event in events if event["type"] != "flushed" and event.get("cause") not in OF_PACE)
    return [{key: event[key] for key in kept if key in event} for event in wanted]
