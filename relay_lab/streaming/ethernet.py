"""The link to a process bus."""

import asyncio
import errno
import socket
import time
from collections.abc import Callable
from contextlib import suppress

from relay_lab.host.link import MAX_FRAME_BYTES, Link
from schemas.errors import InputError
from schemas.ethernet import GOOSE_ETHERTYPE, SV_ETHERTYPE, frame_header, split_frame
from schemas.goose import GoosePdu, parse_goose

_FULL_QUEUE_S = 2


def stream_header(stream: int, source_address: str, vlan_id: int | None) -> bytes:
    """Each stream has a multicast address of its own, in the range for sampled values."""
    return frame_header(f"01:0c:cd:04:{stream:04x}", source_address, SV_ETHERTYPE, vlan_id)


class EthernetLink:
    interval_s = 0.001

    def __init__(self, link: Link, stream: int, vlan_id: int | None) -> None:
        self._link, self._header = link, stream_header(stream, link.address, vlan_id)

    async def send(self, pdus: list[bytes]) -> None:
        for pdu in pdus:
            give_up_s = time.monotonic() + _FULL_QUEUE_S
            while True:
                try:
                    self._link.send(self._header + pdu)
                    break
                except OSError as error:
                    if error.errno not in (errno.ENOBUFS, errno.EAGAIN) or time.monotonic() > give_up_s:
                        raise InputError(
                            f"cannot send on {self._link.interface}: {error.strerror}"
                        ) from error
                await asyncio.sleep(self.interval_s)

    async def settle(self) -> None:
        """Nothing on a process bus acknowledges."""


class TripWatch:
    """Calls the function of a goID when the first value of its GOOSE turns true."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self.on_trip: dict[str, Callable[[], None]] = {}
        self.tripped: dict[str, bool] = {}  # of those that have been heard

    def read(self) -> None:
        """Takes all the frames that wait."""
        while True:
            try:
                frame = split_frame(self._link.socket.recv(MAX_FRAME_BYTES, socket.MSG_DONTWAIT))
            except OSError:  # none is left; or the interface is down, which the sender reports
                return
            if frame and frame.ethertype == GOOSE_ETHERTYPE:
                with suppress(InputError):  # another device's malformed frame is no trip
                    self._take(parse_goose(frame.pdu))

    def _take(self, pdu: GoosePdu) -> None:
        if pdu.go_id in self.on_trip:
            tripped = bool(pdu.values) and pdu.values[0] is True
            if tripped and not self.tripped.get(pdu.go_id):
                self.on_trip[pdu.go_id]()
            self.tripped[pdu.go_id] = tripped
