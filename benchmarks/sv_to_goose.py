"""The delay from the SV frame that decides a trip to the trip's GOOSE frame, beside a bare socket echo.

python -m benchmarks.sv_to_goose    (as root: it makes a network namespace with a veth pair)

The stream runs in real time. Both times are the kernel's, taken at the sender's end of the cable.
"""

import multiprocessing
import socket
import statistics
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from relay_lab.host.link import Link
from schemas.ethernet import GOOSE_ETHERTYPE, SV_ETHERTYPE, frame_header, split_frame
from schemas.goose import parse_goose
from tests.documents import settings_document
from tests.network_namespace import network_namespace
from tests.running_service import of_type, running_service
from tests.schemas.sv.streams import pdus
from tests.service.waveforms import RATE_HZ, fault, load

SO_RCVBUFFORCE, SO_TIMESTAMPNS = 33, 35
SHOTS = 40
SHOT_SAMPLES = 2400
HEADER = frame_header("01-0C-CD-04-00-01", "02:00:00:00:00:01", SV_ETHERTYPE)


class Seen(NamedTuple):
    time_s: float
    data: bytes
    outgoing: bool


def stream(interface: str, frames: list[bytes]) -> list[Seen]:
    """Send in real time, and give all that was on the cable. The kernel holds it until the end."""
    seen = []
    with Link(interface, listen=True) as tap, Link(interface) as link:
        tap.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 256 << 20)
        tap.socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        began_s = time.monotonic()
        for number, frame in enumerate(frames):
            time.sleep(max(0, began_s + number / RATE_HZ - time.monotonic()))
            link.send(frame)
        tap.socket.settimeout(0.2)
        with suppress(TimeoutError):
            while True:
                data, ((*_, stamp),), _, address = tap.socket.recvmsg(2000, 64)
                seconds, nanoseconds = struct.unpack("ll", stamp)
                seen.append(Seen(seconds + nanoseconds / 1e9, data, address[2] == socket.PACKET_OUTGOING))
        assert not tap.take_overruns()
    return seen


def relay_delays_s(frames: list[bytes]) -> list[float]:
    with running_service("--interface", "relay0") as service:
        station = {"goose": {"enabled": True}}
        service.put(
            "bay", settings_document(stream={"source": "ethernet", "sv_id": "LABMU0101"}, station=station)
        )
        seen = stream("lab0", frames)
        trips = of_type("trip", service.events("bay", limit=1000))
        assert service.status("bay")["stream"]["lost_samples"] == 0
    sent_s = [found.time_s for found in seen if found.outgoing]
    closings_s, closed = [], False
    for found in seen:
        frame = split_frame(found.data)
        if frame.ethertype == GOOSE_ETHERTYPE and parse_goose(frame.pdu).values[0] != closed:
            closed = not closed
            closings_s += [found.time_s] * closed
    assert len(trips) == SHOTS
    return [at_s - sent_s[trip["sample"]] for trip, at_s in zip(trips, closings_s, strict=True)]


def _echo(ready: threading.Event, count: int) -> None:
    with Link("relay1", listen=True) as link:
        ready.set()
        for _ in range(count):
            link.socket.send(link.socket.recv(2000))


@contextmanager
def _echoing(count: int) -> Iterator[None]:
    ready = multiprocessing.Event()
    process = multiprocessing.Process(target=_echo, args=(ready, count))
    process.start()
    try:
        ready.wait(60)
        yield
    finally:
        process.kill()


def echo_delays_s(frames: list[bytes]) -> list[float]:
    with _echoing(len(frames)):
        seen = stream("lab1", frames)
    sent_s, back_s = ([found.time_s for found in seen if found.outgoing == way] for way in (True, False))
    return [back - sent for sent, back in zip(sent_s, back_s, strict=True)]


if __name__ == "__main__":
    shot = load(SHOT_SAMPLES)
    shot[:1280] = fault(1280)
    frames = [HEADER + pdu for pdu in pdus(np.tile(shot, (SHOTS, 1)))]
    with network_namespace():
        delays_s = {"SV to GOOSE": relay_delays_s(frames), "bare echo": echo_delays_s(frames[: 2 * RATE_HZ])}
    for name, found in delays_s.items():
        median, ninetieth, worst = 1e3 * np.percentile(found, [50, 90, 100])
        print(
            f"{name:12} median {median:.3f} ms, 90 % {ninetieth:.3f} ms, worst {worst:.3f} ms of {len(found)}"
        )
    relay_s, echo_s = map(statistics.median, delays_s.values())
    print(f"ratio of the medians: {relay_s / echo_s:.1f}")
