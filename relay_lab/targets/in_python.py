"""A researcher's own relay: any object that takes rows and returns trips."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from numbers import Integral
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from relay_core.config import CHANNELS
from relay_lab.model.closed_loop import Event
from relay_lab.targets.target import Before, Connection, Feed, Outcome, Played
from schemas.errors import InputError
from schemas.settings import Settings


class Algorithm(Protocol):
    """A relay of your own. One is made for each shot."""

    def process(self, rows: NDArray[np.float64], /) -> Iterable[object] | None:
        """Take the next rows of va, vb, vc, ia, ib, ic in primary volts and amperes, and return their trips.

        A trip is the number of the sample that decided it, from the shot's first; or an object with that as
        `sample`, and perhaps a `zone` from 1. Objects whose `type` is not "trip" are passed over.
        """


@dataclass(frozen=True)
class InPython:
    name: str
    make: Callable[[Settings], Algorithm]
    where, foreign = "in process", True

    def connect(self, settings: Settings) -> nullcontext[Connection]:
        return nullcontext(_Connection(settings, self))


class _Connection(Connection):
    def __init__(self, settings: Settings, target: InPython) -> None:
        super().__init__(settings)
        self._target = target

    def run(self, before: Before, play: Callable[[Feed], Outcome]) -> Played[Outcome]:
        relay, block = self._target.make(self.settings), range(0)

        def feed(rows: NDArray[np.float64]) -> list[Event]:
            nonlocal block
            block = range(block.stop, block.stop + len(rows))
            returned = relay.process(rows[:, : len(CHANNELS)])
            if not isinstance(returned, Iterable | None):
                raise InputError(
                    f"{self._target.name}: process must return a list of trips, not {returned!r}"
                )
            trips = [] if returned is None else returned
            return [self._event(one, block) for one in trips if getattr(one, "type", "trip") == "trip"]

        return Played(play(feed))

    def _event(self, trip: object, block: range) -> Event:
        sample, zone = getattr(trip, "sample", trip), getattr(trip, "zone", None)
        if isinstance(sample, bool) or not isinstance(sample, Integral):
            raise InputError(
                f"{self._target.name}: a trip is a sample's number, or has one as `sample`; got {trip!r}"
            )
        if int(sample) not in block:
            raise InputError(
                f"{self._target.name}: it tripped at sample {sample} when given samples {block.start} to "
                f"{block.stop - 1}; count from the first row that the object ever got"
            )
        return {"type": "trip", "sample": int(sample)} | ({} if zone is None else {"zone": zone})
