"""Our relay in this process, cold for each run."""

from collections.abc import Callable
from contextlib import nullcontext

from relay_core import Relay
from relay_lab.model.closed_loop import ClosedLoop, EndRun, Event
from relay_lab.model.simulation import Samples
from relay_lab.set_line import far_end_settings
from relay_lab.streaming.feeds import as_wired
from relay_lab.targets.target import Before, Connection, Feed, Outcome, Played
from relay_lab.two_relays import run_closed_loop
from schemas.settings import Settings


class InProcess:
    where, foreign = "in process", False

    def connect(self, settings: Settings) -> nullcontext[Connection]:
        return nullcontext(_Connection(settings))


class _Connection(Connection):
    def run(self, before: Before, play: Callable[[Feed], Outcome]) -> Played[Outcome]:
        relay = Relay(self.config, history_s=0)

        def feed(rows: Samples) -> list[Event]:
            return [{"type": one.type, **vars(one)} for one in relay.process(as_wired(rows, self.config))]

        return Played(play(feed))

    def close_loop(self, loop: ClosedLoop) -> list[EndRun]:
        return run_closed_loop(loop, [self.settings, far_end_settings(self.settings)])
