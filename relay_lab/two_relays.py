"""A closed loop whose relays run in this process."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relay_core import Relay
from relay_lab.model.channel import Bits
from relay_lab.model.closed_loop import Answer, ClosedLoop, Event, Inputs
from relay_lab.streaming.feeds import as_wired
from schemas.settings import Settings


@dataclass(frozen=True, eq=False)
class EndRun:
    inputs: Inputs
    sent: Bits
    events: list[Event]


def run_closed_loop(loop: ClosedLoop, settings: Sequence[Settings]) -> list[EndRun]:
    """To the scenario's end, with a cold relay for each of the loop's ends."""
    relays = [Relay(one.to_config(), history_s=0) for one in settings]
    given, answered = [], []
    while inputs := loop.next_inputs():
        answers = [_answer(*pair) for pair in zip(relays, inputs, strict=True)]
        loop.answer(answers)
        given.append(inputs)
        answered.append(answers)
    return [
        EndRun(
            Inputs(*map(np.concatenate, zip(*(block[end] for block in given), strict=True))),
            np.concatenate([block[end].sent for block in answered]),
            [event for block in answered for event in block[end].events],
        )
        for end in range(len(relays))
    ]


def _answer(relay: Relay, inputs: Inputs) -> Answer:
    """A sample at a time, to see at which one its signals change."""
    rows, sent, events = as_wired(inputs.samples, relay.config), [], []
    for first, stop, received, open_poles in inputs.spans():
        relay.set_inputs(received=received, open_poles=open_poles)
        for sample in range(first, stop):
            events += relay.process(rows[sample : sample + 1])
            sent.append(relay.sent)
    return Answer(np.array(sent, np.uint8), [{"type": event.type, **vars(event)} for event in events])
