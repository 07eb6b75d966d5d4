"""Many streams at once, whose messages are read and answered in rounds."""

from contextlib import ExitStack

import pytest

from tests.documents import settings_document
from tests.running_service import exchange, of_type, receive
from tests.service.waveforms import FAULT_SAMPLE, as_pdus, decisions, fault


@pytest.mark.parametrize("block", [4, 100], ids=["short reads", "long reads, which wait for their round"])
def test_relays_that_trip_together_each_tell_what_a_lone_one_does(service, new_id, block):
    relays, messages = (
        [f"{new_id}-{number}" for number in range(20)],
        as_pdus(fault(FAULT_SAMPLE + 100), block=block),
    )
    for relay in relays:
        service.put(relay, settings_document())
    expected = decisions(service.stream(relays[0], [b"".join(messages)]))
    with ExitStack() as stack:
        sockets = [stack.enter_context(service.connect(relay)) for relay in relays]
        for message in messages:
            for socket in sockets:
                socket.send(message)
        for socket in sockets:
            told = [receive(socket)]
            while not of_type("trip", told):  # with no further message to push it out
                told.append(receive(socket))
            *rest, flushed = exchange(socket)
            assert (decisions(told + rest), flushed["samples"]) == (expected, FAULT_SAMPLE + 100)
