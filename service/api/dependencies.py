"""What routes share."""

from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request
from starlette.requests import HTTPConnection

from schemas.json_text import read_json_document
from service.access.limits import check_declared_length
from service.node import Node
from service.relays.instance import RelayInstance

MAX_JSON_BODY_BYTES = 2**20


async def _node(connection: HTTPConnection) -> Node:
    node: Node = connection.app.state.node
    return node


TheNode = Annotated[Node, Depends(_node)]


async def existing_relay(id: str, node: TheNode) -> RelayInstance:
    if relay := node.relays.get(id):
        return relay
    raise HTTPException(404, f"There is no relay {id!r}.")


TheRelay = Annotated[RelayInstance, Depends(existing_relay)]


async def read_body(request: Request, max_bytes: int) -> bytes:
    check_declared_length(request.headers, max_bytes)
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > max_bytes:
            raise HTTPException(413, f"The body is larger than {max_bytes} bytes.")
    return bytes(body)


async def _json_body(request: Request) -> Any:
    """Whatever the Content-Type says, since `curl -d` calls JSON a form."""
    return read_json_document(await read_body(request, MAX_JSON_BODY_BYTES))


JsonBody = Annotated[Any, Depends(_json_body)]
