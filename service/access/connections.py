"""Limits on connections, which uvicorn would let stay open, and send headers, without end.

A connection leaves this protocol when it becomes a WebSocket, so no sample passes through it.
"""

import asyncio
import logging
import sys
from contextlib import suppress
from http import HTTPStatus

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from service.access import limits
from service.access.audit import Refusals
from service.api.problems import problem

_OTHER_FILES = 128  # the database, records, and connections that are being refused

logger = logging.getLogger(__name__)


def http_protocol(max_connections: int, refusals: Refusals) -> type[asyncio.Protocol]:
    most = _make_room_for(max_connections)

    class BoundedHttp(HttpToolsProtocol):
        _deadline: asyncio.TimerHandle | None = None
        _head_bytes: int | None = None  # None outside a request's head
        _surplus = _upgraded = _refused = False

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._surplus = len(self.connections) > most
            self._set_deadline()

        def connection_lost(self, exc: Exception | None) -> None:
            self._clear_deadline()
            super().connection_lost(exc)

        def data_received(self, data: bytes) -> None:
            if self._refused:
                return
            if self._surplus:  # answered only now, so that the client is listening
                self._refuse(503, f"The service has {most} connections, which is its --max-connections.")
                return
            if self._head_bytes is not None:
                self._head_bytes += len(data)
            super().data_received(data)
            if self._upgraded or (self.cycle and not self.cycle.response_complete):
                return
            self._set_deadline()
            if (self._head_bytes or 0) > limits.MAX_HEAD_BYTES:
                self._refuse(431, limits.HEAD_TOO_LARGE)

        def on_message_begin(self) -> None:
            self._head_bytes = 0
            super().on_message_begin()

        def on_headers_complete(self) -> None:
            self._head_bytes = None
            self._clear_deadline()
            super().on_headers_complete()

        def handle_websocket_upgrade(self) -> None:
            self._upgraded = True
            super().handle_websocket_upgrade()

        def _set_deadline(self) -> None:
            self._deadline = self._deadline or self.loop.call_later(limits.HEAD_TIMEOUT_S, self._expire)

        def _clear_deadline(self) -> None:
            if self._deadline:
                self._deadline.cancel()
                self._deadline = None

        def _expire(self) -> None:
            if self._head_bytes is not None and not self._refused:
                self._refuse(408, f"The request's headers did not come within {limits.HEAD_TIMEOUT_S:g} s.")
            self.transport.close()

        def _refuse(self, status: int, detail: str) -> None:
            """Closing with bytes unread would reset the connection, so that is left to the client."""
            self._refused = True
            refusals.note(self.client, status, detail)
            answer = problem(status, detail, headers={"Connection": "close"})
            lines = [f"HTTP/1.1 {status} {HTTPStatus(status).phrase}".encode()]
            lines += [b": ".join(header) for header in answer.raw_headers]
            if not self.transport.is_closing():
                self.transport.write(b"\r\n".join([*lines, b"", bytes(answer.body)]))

    return BoundedHttp


def _make_room_for(connections: int) -> int:
    """Raises the limit on open files, often 1024. Returns how many connections fit below it."""
    if sys.platform == "win32":
        return connections
    import resource

    wanted = 2 * connections + _OTHER_FILES
    files, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if files == resource.RLIM_INFINITY or files >= wanted:
        return connections
    with suppress(ValueError, OSError):
        raised = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (raised, hard))
        files = raised
    fitting = max(1, files - _OTHER_FILES)
    if fitting < connections:
        logger.warning(
            "the limit of %d open files (ulimit -n) leaves room for %d connections", files, fitting
        )
    return min(connections, fitting)
