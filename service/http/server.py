"""The web server around a node."""

import asyncio
import logging
import socket
import sys
from collections.abc import Callable, Coroutine
from functools import partial
from types import FrameType
from typing import Any, TypeVar, cast

import uvicorn

from service.http.access.audit import Refusals
from service.http.access.guard import Guard
from service.http.access.policy import Policy
from service.http.access.sites import Sites
from service.http.application import create_app
from service.http.wire.connections import http_protocol
from service.http.wire.direct_socket import DirectSocket
from service.http.wire.listener import url_of
from service.node import Node, running_node
from service.options import ServiceOptions

MAX_MESSAGE_BYTES = 8 * 2**20  # four times a second of samples at the highest rate
_DRAIN_S = 5
# Python's default lets a thread that writes events or records keep the interpreter from the samples for 5 ms.
_THREAD_SWITCH_S = 2e-5

Result = TypeVar("Result")
logger = logging.getLogger(__name__)


class Server(uvicorn.Server):
    def __init__(self, node: Node, policy: Policy) -> None:
        options, refusals, tls = node.options, Refusals(), policy.tls
        sites = Sites(options, options.host)
        routes = node.cluster.in_front_of(create_app(node)) if node.cluster else create_app(node)
        app = Guard(routes, policy.tokens, sites, options.max_subscribers, refusals)
        super().__init__(
            uvicorn.Config(
                node.turnstile.in_front_of(app),
                http=http_protocol(options.max_connections, refusals, node.turnstile),
                ssl_context_factory=(lambda *_: tls) if tls else None,
                ws=cast(type[DirectSocket], partial(DirectSocket, turnstile=node.turnstile)),
                ws_max_size=MAX_MESSAGE_BYTES,
                ws_per_message_deflate=False,
                ws_ping_interval=None,  # DirectSocket does this
                lifespan="off",
                log_config=None,
                log_level="warning",
                access_log=False,
                timeout_graceful_shutdown=2 * _DRAIN_S,
            )
        )
        self._node = node

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # uvicorn would raise the signal again as it returns, before the last events are stored.
        self.force_exit, self.should_exit = self.should_exit, True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._node.log.dismiss_subscribers()
        asyncio.get_running_loop().call_later(_DRAIN_S, self._cut_off_lingerers)
        await super().shutdown(sockets)

    def _cut_off_lingerers(self) -> None:
        """Their routes end as for any client that leaves. uvicorn would cancel them, with a traceback."""
        for connection in list(self.server_state.connections):
            connection.transport.abort()


def run(main: Coroutine[Any, Any, Result]) -> Result:
    new_loop: Callable[[], asyncio.AbstractEventLoop] = asyncio.new_event_loop
    if sys.platform != "win32":
        import uvloop

        new_loop = uvloop.new_event_loop
    sys.setswitchinterval(_THREAD_SWITCH_S)
    with asyncio.Runner(loop_factory=new_loop) as runner:
        return runner.run(main)


async def serve(options: ServiceOptions, listener: socket.socket, policy: Policy) -> None:
    """Until SIGINT or SIGTERM."""
    async with running_node(options) as node:
        url = url_of(listener, secure=bool(policy.tls))
        logger.info("listening on %s with data in %s", url, options.data_dir)
        await Server(node, policy).serve([listener])


async def serve_during(
    options: ServiceOptions,
    listener: socket.socket,
    work: Callable[[Node], Coroutine[Any, Any, Result]],
    policy: Policy | None = None,
) -> Result | None:
    """Serve for as long as `work` runs. None if a signal came first."""
    async with running_node(options) as node:
        server = Server(node, policy or Policy())
        serving, working = asyncio.create_task(server.serve([listener])), asyncio.create_task(work(node))
        await asyncio.wait([serving, working], return_when=asyncio.FIRST_COMPLETED)
        interrupted, server.should_exit = server.should_exit, True
        working.cancel()
        await asyncio.gather(working, return_exceptions=True)
        await serving
    return None if interrupted else working.result()
