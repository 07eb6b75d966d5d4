"""The line with breakers that obey the relays, and the channel between the relays. The caller runs those."""

from collections.abc import Iterator, Sequence
from itertools import compress, groupby
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relay_core.config import RelayConfig
from relay_lab.model.channel import Bits, ChannelPath
from relay_lab.model.scenario import Action, Phases, Scenario, Switching
from relay_lab.model.simulation import Samples, Simulation

Event = dict[str, Any]  # as the service sends it

BREAKER_TIME_S = 0.04
ENDS: tuple[Literal["local", "remote"], ...] = ("local", "remote")


class Inputs(NamedTuple):
    """What one relay is given in a block, with a row for each sample."""

    samples: Samples
    received: Bits
    open_poles: NDArray[np.bool_]

    def spans(self) -> Iterator[tuple[int, int, int, str]]:
        """The first and the stop of each run of rows with the same binary inputs, and those inputs."""
        states = list(zip(self.received.tolist(), self.open_poles.tolist(), strict=True))
        first = 0
        for (received, poles), run in groupby(states):
            stop = first + len(list(run))
            yield first, stop, received, "".join(compress("ABC", poles))
            first = stop


class Answer(NamedTuple):
    sent: Bits  # after each sample
    events: list[Event]


def command_of(event: Event) -> tuple[Phases, Action] | None:
    """A relay in a blocked mode reports its commands, but moves no output."""
    if event["type"] not in ("trip", "close") or "blocked" in str(event.get("mode")):
        return None
    return event.get("poles", "ABC"), "open" if event["type"] == "trip" else "close"


class ClosedLoop:
    """Blocks are so short that no answer is due within its own, and the result is exact to the sample.

    With one end, its relay works both breakers.
    """

    def __init__(
        self, config: RelayConfig, scenario: Scenario, breaker_time_s: float = BREAKER_TIME_S, ends: int = 2
    ) -> None:
        self.simulation = Simulation(config, scenario, both_ends=ends == 2)
        self._breaker_time_s = breaker_time_s
        self._paths = [ChannelPath(scenario.channel, end, config.sample_rate_hz) for end in ENDS[:ends]]
        self._block = min(max(1, int(breaker_time_s * config.sample_rate_hz)), self._paths[0].delay_samples)

    def next_inputs(self) -> list[Inputs]:
        """For each end; none once the scenario is over."""
        count = min(self._block, self.simulation.total_samples - self.simulation.sample_count)
        if not count:
            return []
        return [
            Inputs(measured.samples, path.receive(count), measured.open_poles)
            for measured, path in zip(self.simulation.run_ends(count), self._paths, strict=True)
        ]

    def answer(self, answers: Sequence[Answer]) -> None:
        alone = len(answers) == 1
        for end, answer, path in zip(ENDS, answers, reversed(self._paths), strict=False):
            path.send(np.zeros_like(answer.sent) if alone else answer.sent)
            for event in answer.events:
                if command := command_of(event):
                    poles, action = command
                    time_s = event["sample"] / self.simulation.config.sample_rate_hz + self._breaker_time_s
                    self.simulation.switch(
                        Switching(action=action, time_s=time_s, end="both" if alone else end, phases=poles)
                    )
