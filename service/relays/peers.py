"""The channel between two relays of one service that protect the two ends of a line."""

import asyncio
from collections.abc import Callable

from service.relays.instance import RelayInstance
from service.relays.registry import Registry


class Peers:
    def __init__(self, relays: Registry) -> None:
        self._relays = relays
        self._hearers: set[RelayInstance] = set()
        self._speakers: dict[RelayInstance, Callable[[object], None]] = {}
        relays.listeners.append(self._follow)

    def start(self) -> None:
        """Once the stored relays are loaded."""
        for relay in self._relays:
            self._follow(relay)

    def _follow(self, relay: RelayInstance) -> None:
        if spoken := self._speakers.pop(relay, None):
            relay.watchers.remove(spoken)
            relay.observers.remove(spoken)
        self._hearers.discard(relay)
        if relay.settings.scheme and not relay.removed:
            # Later, since the relay that speaks is in the middle of a block.
            self._speakers[relay] = speak = lambda _: self._carry_soon(relay.id)
            relay.watchers.append(speak)
            relay.observers.append(speak)
            if peer_id := relay.settings.scheme.peer:
                self._hearers.add(relay)
                self._carry(peer_id)
        if spoken:
            self._carry(relay.id)

    def _carry_soon(self, speaker_id: str) -> None:
        asyncio.get_running_loop().call_soon(self._carry, speaker_id)

    def _carry(self, speaker_id: str) -> None:
        for hearer in self._hearers:
            if hearer.settings.scheme and hearer.settings.scheme.peer == speaker_id:
                hearer.hear("peer", _word(self._relays.get(speaker_id), hearer))


def _word(speaker: RelayInstance | None, hearer: RelayInstance) -> int:
    """Nothing where a GOOSE would be invalid. A relay that heard itself would trip for any fault ahead."""
    if not speaker or speaker is hearer or not (feed := speaker.live_feed) or feed.silent:
        return 0
    station = speaker.settings.station
    usable = station.moves_outputs and (hearer.settings.station.in_test or not station.in_test)
    return feed.relay.sent * usable
