"""The MMS side of a running service, and a client that stops reading."""

import re
from contextlib import closing, contextmanager, suppress

from open61850.data import BoolData, UIntData
from open61850.mms import pdu
from open61850.mms.association import association_request
from open61850.mms.transport import IsoConnection

from tests.running_service import DEADLINE_S, wait_for


def mms_port(log_path):
    return int(wait_for(lambda: re.search(r"MMS is on \S+ port (\d+)", log_path.read_text()))[1])


def mms_process_id(log_path):
    """Of the newest."""
    return int(wait_for(lambda: re.findall(r"the MMS process has the id (\d+)", log_path.read_text()))[-1])


@contextmanager
def stalled_client(port, devices, requests):
    """It enables a report a second from each device, makes so many large requests, and reads nothing."""
    with closing(IsoConnection.connect("127.0.0.1", port, timeout=DEADLINE_S)) as connection:
        connection.send(association_request())
        connection.recv()
        asked = [
            pdu.write_request(
                [pdu.ObjectName(f"LLN0$RP$urcbStatus04${name}", device) for name in ("IntgPd", "RptEna")],
                [UIntData(1000), BoolData(True)],
            )
            for device in devices
        ]
        asked += [pdu.read_request([pdu.ObjectName("LLN0", devices[0])] * 20)] * requests
        with suppress(ConnectionError):  # it has been dropped
            for number, request in enumerate(asked):
                connection.send(pdu.wrap(pdu.confirmed_request(number, request)))
        yield
