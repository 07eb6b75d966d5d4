"""The service's Ethernet interfaces. Two of them may be the two networks of PRP."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack

from relay_lab.host.link import MAX_FRAME_BYTES, Link
from schemas.errors import InputError
from schemas.process_bus import InterfaceStatus

_FRAMES_PER_TURN = 64  # then the event loop's other sockets have theirs

logger = logging.getLogger(__name__)


class Port:
    """One receiving socket serves all relays. Sending has its own, so that they hear each other's GOOSE."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.dropped: Counter[str] = Counter(overrun=0, malformed=0, not_sent=0)
        self.failure: str | None = None
        self._received = 0
        self._deliver: Callable[[Port, list[bytes]], None] | None = None
        self._open()

    def listen(self, deliver: Callable[["Port", list[bytes]], None]) -> None:
        self._deliver = deliver
        try:
            self._listener.drain()  # what came while the service started is out of date
        except OSError as error:
            self._fail(error)
            return
        asyncio.get_running_loop().add_reader(self._listener.socket.fileno(), self.read)

    def read(self) -> None:
        if self.failure or not self._deliver:
            return
        frames, receive = [], self._listener.socket.recv
        try:
            for _ in range(_FRAMES_PER_TURN):
                frames.append(receive(MAX_FRAME_BYTES))
        except BlockingIOError:
            pass
        except OSError as error:
            self._fail(error)
        self._received += len(frames)
        self._deliver(self, frames)

    def send(self, frame: bytes) -> None:
        try:
            self._sender.send(frame)
        except OSError:
            self.dropped["not_sent"] += 1

    def check(self) -> None:
        """Read what waits, or take up again an interface that was down or gone."""
        self.read()
        if not self.failure or not self._deliver:
            return
        try:
            self._open()
        except InputError:
            return
        self.failure = None
        self.listen(self._deliver)
        logger.warning("interface %s is back", self.name)

    def status(self) -> InterfaceStatus:
        if not self.failure:
            self.dropped["overrun"] += self._listener.take_overruns()
        return InterfaceStatus(
            name=self.name,
            address=self.address,
            failure=self.failure,
            frames=self._received,
            dropped=self.dropped,
        )

    def close(self) -> None:
        if self.failure:
            return
        self.dropped["overrun"] += self._listener.take_overruns()
        asyncio.get_running_loop().remove_reader(self._listener.socket.fileno())
        self._links.close()

    def _fail(self, error: OSError) -> None:
        self.close()
        self.failure = str(error.strerror)
        logger.warning("interface %s has failed: %s", self.name, self.failure)

    def _open(self) -> None:
        with ExitStack() as links:
            self._sender = links.enter_context(Link(self.name))
            self._listener = links.enter_context(Link(self.name, listen=True))
            self._links = links.pop_all()
        self.address = self._sender.address
        self._sender.socket.setblocking(False)
        self._listener.socket.setblocking(False)
