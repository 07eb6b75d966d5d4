"""A relay's stream from Ethernet."""

from contextlib import suppress
from typing import Any

from service.process_bus.lane import Lane
from service.relays.feed import Feed
from service.relays.instance import RelayInstance, Unavailable
from service.relays.sources import Source

STALE_S = 0.3


class EthernetSource(Source):
    """The feed lasts as long as the subscription, so its counts and alarms outlast a pause in the stream."""

    name = "ethernet"
    lead_s = 1.0  # on a full core the event loop can be half a second behind

    def __init__(self, relay: RelayInstance, lane: Lane) -> None:
        self._relay, self._lane = relay, lane
        self._feed: Feed | None = None
        self._received = 0
        self._quiet_s = STALE_S

    @property
    def stale(self) -> bool:
        """Ethernet runs in real time, so a short silence already means that the stream has stopped."""
        return self._quiet_s >= STALE_S and (not self._feed or self._feed.received_samples == self._received)

    def take(self, pdus: bytes) -> None:
        if feed := self._live_feed():
            for _ in feed.take_pdus(pdus) or ():  # at once, since no switch can be asked to wait
                pass

    def check(self, elapsed_s: float) -> None:
        if not (feed := self._live_feed()):
            return
        self._lane.catch_up()
        if feed.received_samples == self._received:
            self.recall()
        if feed.received_samples == self._received:
            self._quiet_s += elapsed_s
            feed.decoder.note_silence(elapsed_s)
        else:
            self._received, self._quiet_s = feed.received_samples, 0.0

    def recall(self) -> None:
        self._lane.catch_up(recall=True)

    def close(self) -> None:
        if self._feed:
            self._feed.end()
        self._feed = None  # it holds this source

    def tell(self, *messages: dict[str, Any]) -> None:
        """A merging unit does not listen. Events are in the log, and what was dropped is in the status."""

    def hang_up(self, reason: str) -> None:
        """A new feed is opened as soon as the relay will take one."""

    def _live_feed(self) -> Feed | None:
        if not self._feed or self._feed.ended:
            self._feed, self._received, self._quiet_s = None, 0, STALE_S
            with suppress(Unavailable):
                self._feed = self._relay.open_feed(self)
                if arrays := self._feed.relay.arrays():
                    arrays[1].view("u1").fill(0)  # or the thread would wait for each new page of history
        return self._feed
