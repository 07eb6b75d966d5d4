"""Takes the service's messages until it goes. The arguments are two descriptors: the link and the port."""

import pickle
import socket
import sys
import time
from contextlib import suppress

from open61850.server import IedModel

from service.station_bus.messages import STILL_WORKING, Poll, Removal, Reply, Update
from service.station_bus.server.clients import Server
from service.station_bus.server.commands import Commands
from service.station_bus.server.device import Device
from service.station_bus.server.reports import Reports

_QUIET_S = 0.5


def serve(link: socket.socket, listener: socket.socket) -> None:
    server = Server(IedModel())
    reports, commands = Reports(server), Commands(server)
    devices: dict[str, Device] = {}
    incoming = link.makefile("rb")
    spoke_s = time.monotonic()
    while True:
        match pickle.load(incoming):
            case Update(device=name) as update:
                if name not in devices:
                    devices[name] = Device(name, reports)
                devices[name].take(update)
                if time.monotonic() - spoke_s > _QUIET_S:
                    link.sendall(STILL_WORKING)
                    spoke_s = time.monotonic()
            case Removal(name):
                if devices.pop(name, None):
                    reports.replace(name, None)
            case Poll(complete, outcome):
                if complete:
                    server.admit(listener)
                with reports.locked():  # if a client's thread were stuck, the service would now see it
                    reply = Reply(control=commands.exchange(outcome), dropped=server.take_dropped())
                link.sendall(reply.model_dump_json().encode() + b"\n")
                spoke_s = time.monotonic()


if __name__ == "__main__":
    with suppress(EOFError, ConnectionError, pickle.UnpicklingError):  # the service has gone
        serve(*(socket.socket(fileno=int(descriptor)) for descriptor in sys.argv[1:]))
