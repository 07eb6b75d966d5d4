"""The link to a process bus."""

import asyncio
import errno
import time

from schemas.errors import InputError
from schemas.ethernet import SV_ETHERTYPE, Link, frame_header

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
