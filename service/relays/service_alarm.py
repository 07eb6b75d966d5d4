"""A condition of the whole service, shown as an alarm of its relays."""

import asyncio
from collections.abc import Callable, Iterable

from service.relays.instance import RelayInstance


class ServiceAlarm:
    """It begins and ends only after so many rounds in a row, so that it does not chatter."""

    def __init__(self, cause: str, relays: Iterable[RelayInstance], *, to_begin: int, to_end: int) -> None:
        self._cause, self._relays, self._to_begin, self._to_end = cause, relays, to_begin, to_end
        self._contrary_rounds = 0
        self.detail: str | None = None

    def count_round(self, detail: str | None) -> bool:
        """`detail` is what this round has found. True if the alarm has begun or ended with it."""
        self._contrary_rounds = self._contrary_rounds + 1 if bool(detail) != bool(self.detail) else 0
        changes = self._contrary_rounds == (self._to_end if self.detail else self._to_begin)
        if changes or not self._contrary_rounds:
            self.detail, self._contrary_rounds = detail, 0
        return changes

    async def show(self, concerns: Callable[[RelayInstance], object] = bool) -> None:
        """On the relays that it concerns. Each keeps it until it ends."""
        for relay in list(self._relays):
            shown = self._cause in relay.station_alarms
            if bool(self.detail) != shown and (shown or concerns(relay)) and not relay.removed:
                relay.set_station_alarm(self._cause, self.detail)
                await asyncio.sleep(0)  # samples go first
