"""Clients that keep a service busy, and note what it acknowledged."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import httpx
from websockets.exceptions import WebSocketException

from tests.documents import settings_document
from tests.running_service import FLUSH, receive
from tests.service.waveforms import as_pdus, fault

RELAYS = ("a", "b", "c")
_ROUNDS = 2000  # it ends long before, with the service
_FAULT = as_pdus(fault())


class Load:
    def __init__(self):
        self.heard = []  # events on the samples sockets
        self.flushed = []  # those of them that a `flushed` followed
        self.changes = []  # descriptions of relay "edited" that were answered with 2xx
        self.tried = None  # the last one sent

    @contextmanager
    def on(self, service):
        """The body must end the service."""
        with ThreadPoolExecutor() as pool:
            clients = [pool.submit(self._stream, service, relay) for relay in RELAYS]
            clients.append(pool.submit(self._edit, service))
            try:
                yield
            except BaseException:
                service.process.kill()
                raise
            for client in clients:
                client.result()

    def _stream(self, service, relay):
        with suppress(WebSocketException, OSError, EOFError):
            for _ in range(_ROUNDS):
                with service.connect(relay) as socket:
                    for message in (*_FAULT, FLUSH):
                        socket.send(message)
                    events = []
                    while (reply := receive(socket))["type"] != "flushed":
                        events.append(reply)
                        self.heard.append(reply)
                    self.flushed += events

    def _edit(self, service):
        with suppress(httpx.TransportError):
            for number in range(_ROUNDS):
                self.tried = f"{service.process.pid}-{number}"
                service.put("edited", settings_document(description=self.tried))
                self.changes.append(self.tried)


def logged_events(service):
    events = []
    while page := service.get("events", after=events[-1]["seq"] if events else 0, limit=10_000):
        events += page
    return events


def times_logged(event, log):
    return sum(event.items() <= each.items() for each in log if each["time"] == event["time"])
