"""What routes share."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack
from typing import Annotated, Any, TypeVar

from fastapi import Depends, HTTPException, Request
from starlette.requests import HTTPConnection

from schemas.json_text import is_quick_to_read
from service.base.aside import Aside
from service.http.access.limits import check_declared_length
from service.node import Node
from service.relays.instance import RelayInstance

MAX_JSON_BODY_BYTES = 2**20
_QUICK_BYTES, _QUICK_VALUES = 2**14, 800
_places_for_large_bodies = asyncio.Semaphore(8)

Result = TypeVar("Result")


async def _node(connection: HTTPConnection) -> Node:
    node: Node = connection.app.state.node
    return node


TheNode = Annotated[Node, Depends(_node)]


async def existing_relay(id: str, node: TheNode) -> RelayInstance:
    if relay := node.relays.get(id):
        return relay
    raise HTTPException(404, f"There is no relay {id!r}.")


TheRelay = Annotated[RelayInstance, Depends(existing_relay)]


def body_of(max_bytes: int) -> Any:
    """A dependency. A large body waits for a place, and keeps it until its route has ended."""

    async def read(request: Request) -> AsyncIterator[bytearray]:
        check_declared_length(request.headers, max_bytes)
        body = bytearray()
        async with AsyncExitStack() as stack:
            async for chunk in request.stream():
                if len(body) <= _QUICK_BYTES < len(body) + len(chunk):
                    await stack.enter_async_context(_places_for_large_bodies)
                body += chunk
                if len(body) > max_bytes:
                    raise HTTPException(413, f"The body is larger than {max_bytes} bytes.")
            yield body

    return Depends(read, scope="function")


# Whatever the Content-Type says, since `curl -d` calls JSON a form.
JsonBody = Annotated[bytearray, body_of(MAX_JSON_BODY_BYTES)]


async def read_document(aside: Aside, read: Callable[[bytearray], Result], text: bytearray) -> Result:
    """At once if it is no larger than whole settings are, and otherwise aside."""
    return read(text) if is_quick_to_read(text, _QUICK_BYTES, _QUICK_VALUES) else await aside.run(read, text)
