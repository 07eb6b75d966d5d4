"""A full garbage collection holds up every WebSocket stream, so none may be needed while one runs."""

import asyncio
import gc
import re
import signal
import socket
import sys
import weakref
from contextlib import suppress
from urllib.parse import urlsplit

import httpx
import pytest
from websockets.exceptions import InvalidStatus

from service.base import collector
from service.base.racing import race
from tests.documents import settings_document
from tests.network_namespace import network_namespace
from tests.running_service import receive, running_service, wait_for
from tests.service.process_bus.bays import Bay
from tests.service.waveforms import FAULT_SAMPLE, as_pdus, fault, load

TIMES = 10


def request(service, method, path, **options):
    with httpx.Client(base_url=f"{service.url}/api/v1", verify=False, trust_env=False) as http:
        return http.request(method, path, **options).status_code


def a_trip(service):
    service.stream("bay", [*as_pdus(fault(FAULT_SAMPLE + 100), block=400), "{", b"\0"])


def a_stream_that_breaks_off(service):
    with service.connect("bay") as stream:
        stream.socket.shutdown(socket.SHUT_RDWR)


def a_refused_stream(service):
    with pytest.raises(InvalidStatus):
        service.connect("unknown").close()


def estimates(service):
    with service.connect("bay", "estimates") as stream:
        receive(stream)


def requests_that_are_not_waited_for(service):
    with socket.create_connection(("127.0.0.1", urlsplit(service.url).port)) as link:
        link.sendall(b"GET /api/v1/events/stream HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n" * 3)
        assert link.recv(100).startswith(b"HTTP/1.1 200")


def a_relay_that_comes_and_goes(service):
    assert request(service, "PUT", "relays/brief", json=settings_document()) == 201
    service.stream("brief", as_pdus(fault(FAULT_SAMPLE + 100), block=400))
    assert request(service, "DELETE", "relays/brief") == 204


def subscriptions_that_end(service):
    bay = Bay(service, "subscriber", None)
    for ending in ({"method": "PUT", "json": settings_document()}, {"method": "DELETE"}):
        bay.put()
        bay.send(bay.frames_of(load(400)))
        bay.wait_for_samples(400)
        assert request(service, path="relays/subscriber", **ending) < 300


def reading(service):
    for path in (
        "relays/bay/status",
        "relays/bay/nodes",
        "relays/bay/dashboard/live",
        "events.csv",
        "records",
    ):
        assert request(service, "GET", path) == 200


def refusals(service):
    assert request(service, "GET", "relays/unknown") == 404
    assert request(service, "GET", "events?limit=many") == 422
    for zones in (1, 5000):  # the larger is read aside
        assert request(service, "PUT", "relays/bay", json={"zones": [{}] * zones}) == 422


USES = (
    a_trip,
    a_stream_that_breaks_off,
    a_refused_stream,
    estimates,
    requests_that_are_not_waited_for,
    a_relay_that_comes_and_goes,
    subscriptions_that_end,
    reading,
    refusals,
)


def garbage(service):
    def counts():
        return re.findall(r"garbage: (\S+) objects", service.log_path.read_text())

    known = len(counts())
    service.process.send_signal(signal.SIGUSR1)
    return int(wait_for(lambda: counts()[known:])[0])


def test_connections_and_relays_that_have_ended_leave_no_garbage():
    command = (sys.executable, "-m", "tests.service.littering_service")
    with network_namespace(), running_service("--interface", "relay0", command=command) as service:
        service.put("bay", settings_document())
        left = {}
        for use in USES:
            use(service)  # the first may import
            garbage(service)
            for _ in range(TIMES):
                use(service)
            left[use.__name__] = garbage(service)
    # A cycle has at least one object for each use.
    assert {name: count for name, count in left.items() if count >= TIMES} == {}


def test_a_race_raises_the_error_of_the_first_and_leaves_no_garbage():
    class Failure(Exception):
        pass

    async def fail():
        raise Failure

    async def lose():
        try:
            await race(asyncio.Event().wait(), fail())
        except Failure as failure:
            return weakref.ref(failure)

    gc.disable()
    try:
        assert asyncio.run(lose())() is None
    finally:
        gc.enable()


class Cycle:
    def __init__(self):
        self.itself = self


@pytest.mark.parametrize(
    ("streaming", "growth", "collected"), [(True, 2, False), (False, 2, True), (True, 4, True)]
)
def test_old_garbage_waits_while_a_stream_runs_unless_memory_has_grown(
    monkeypatch, streaming, growth, collected
):
    async def litter():
        collecting = asyncio.create_task(collector.collect_forever(lambda: streaming))
        await asyncio.sleep(0)
        cycle = Cycle()
        gc.collect(1)  # it is now old
        left, cycle = weakref.ref(cycle), None
        monkeypatch.setattr(collector, "_memory", lambda: 1000 * growth)
        for _ in range(100):
            await asyncio.sleep(0)
        collecting.cancel()
        with suppress(asyncio.CancelledError):
            await collecting
        return left() is None

    monkeypatch.setattr(collector, "_ROUND_S", 0)
    monkeypatch.setattr(collector, "_memory", lambda: 1000)
    assert asyncio.run(litter()) == collected
