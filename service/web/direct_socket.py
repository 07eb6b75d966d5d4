"""A WebSocket whose messages reach the application in the call that reads them from the network.

Through ASGI each message passes a queue, wakes a task and turns the socket's reading off and on, which costs
more than the relay does. A route may leave that path. The handshake, with routing and access, and the closing
still go through ASGI. Of uvicorn's protocol only `data_received`, which asyncio defines, is overridden.
"""

import asyncio
from typing import Any, Protocol

from starlette.websockets import WebSocket
from uvicorn.config import Config
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from uvicorn.server import ServerState

from service.web.frames import PING, ControlFrame, FrameReader, Violation, text_frame

MAX_UNREAD_BYTES = 4 * 2**20
DEAD_PEER_S = 10.0
_PING_S = 2.0
_LARGE_READ_BYTES = 2**15
_STATE_KEY = "direct_socket"


class Receiver(Protocol):
    """No call may wait."""

    def take_bytes(self, data: bytes) -> None: ...

    def take_text(self, text: str) -> None: ...

    def broken(self, code: int, detail: str) -> None:
        """The connection cannot go on, and should be closed with this code."""


class DirectSocket(WebSocketsSansIOProtocol):
    def __init__(
        self,
        config: Config,
        server_state: ServerState,
        app_state: dict[str, Any],
        _loop: asyncio.AbstractEventLoop | None = None,
    ) -> None:
        super().__init__(config, server_state, app_state | {_STATE_KEY: self}, _loop)
        self.closed_by_peer = False  # with a close frame
        self._frames = FrameReader(config.ws_max_size)
        self._receiver: Receiver | None = None
        self._holds = 0
        self._quiet_s = 0.0

    @staticmethod
    def of(socket: WebSocket) -> "DirectSocket":
        direct: DirectSocket = socket.scope["state"][_STATE_KEY]
        return direct

    def attach(self, receiver: Receiver) -> None:
        """Call straight after `accept`, before anything else is awaited."""
        self._receiver = receiver
        self.loop.call_later(_PING_S, self._check_peer, receiver)

    def send_text(self, text: str) -> None:
        """Never waits: a client that does not read must not stop its relay."""
        if self.transport.is_closing():
            return
        self.transport.write(text_frame(text))
        if self._receiver and self.transport.get_write_buffer_size() > MAX_UNREAD_BYTES:
            self.transport.abort()
            self._receiver.broken(1008, f"The client left {MAX_UNREAD_BYTES} bytes of messages unread.")

    def end_sending(self) -> None:
        """Call after closing. Past a violation the peer's close frame cannot be read, so it must not wait."""
        if self._frames.broken and self.transport.can_write_eof() and not self.transport.is_closing():
            self.transport.write_eof()

    def hold(self) -> None:
        """Read no more until `release`. TCP then slows the sender."""
        self._holds += 1
        if self._holds == 1 and not self.transport.is_closing():
            self.transport.pause_reading()

    def release(self) -> None:
        self._holds -= 1
        if not self._holds and not self.transport.is_closing():
            self.transport.resume_reading()

    def data_received(self, data: bytes) -> None:
        receiver = self._receiver
        if receiver is None:
            super().data_received(data)
            return
        self._quiet_s = 0.0
        for item in self._frames.read(data):
            if type(item) is bytes:
                receiver.take_bytes(item)
            elif isinstance(item, str):
                receiver.take_text(item)
            elif isinstance(item, Violation):
                receiver.broken(item.code, item.detail)
            elif isinstance(item, ControlFrame) and not self.transport.is_closing():
                self.closed_by_peer |= item.closes
                super().data_received(item.raw)
        if len(data) >= _LARGE_READ_BYTES:
            # The event loop would read on from a fast sender, up to 32 times, while all others wait.
            self.hold()
            self.loop.call_soon(self.release)

    def _check_peer(self, receiver: Receiver) -> None:
        """Only a quiet peer is pinged, so one that streams need not read."""
        if self.transport.is_closing() or self._frames.broken:
            return
        if self._quiet_s >= DEAD_PEER_S:
            self.transport.abort()
            receiver.broken(1011, f"The client has not answered for {DEAD_PEER_S:g} s.")
            return
        if self._quiet_s or self._holds:
            self.transport.write(PING)
        if not self._holds:
            self._quiet_s += _PING_S
        self.loop.call_later(_PING_S, self._check_peer, receiver)
