"""The event log: by the page, and as a stream."""

from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Response
from fastapi.responses import StreamingResponse
from fastapi.sse import EventSourceResponse, format_sse_event
from pydantic import BeforeValidator, Field

from schemas.events import SETTINGS_EVENT_TYPES, LoggedEvent
from service.api.dependencies import TheNode
from service.node import Node
from service.storage import EventQuery

DEFAULT_PAGE = 1000
MAX_PAGE = 10_000
_STREAM_PAGE = 200
_KEEP_ALIVE_S = 15.0

router = APIRouter(tags=["Events"])


def _blank_as_absent(value: Any) -> Any:
    return None if value == "" else value


_OPTIONAL = BeforeValidator(_blank_as_absent)
_Seq = Annotated[int, Field(ge=0, le=2**63 - 1)]

After = Annotated[_Seq | None, _OPTIONAL, Query(description="Only events with a greater `seq`.")]
Limit = Annotated[
    Annotated[int, Field(ge=1)] | None,
    _OPTIONAL,
    Query(description=f"{DEFAULT_PAGE} by default. A page never holds more than {MAX_PAGE}."),
]
RelayId = Annotated[str | None, _OPTIONAL, Query(description="Only this relay's events.")]
Latest = Annotated[bool, Query(description="The last `limit` events in place of the first.")]
Types = Annotated[list[str] | None, Query(alias="type", max_length=32, description="Only these types.")]


@router.get("/events", response_model=list[LoggedEvent])
async def list_events(
    node: TheNode,
    relay: RelayId = None,
    after: After = None,
    limit: Limit = None,
    types: Types = None,
    latest: Latest = False,
) -> Response:
    """Oldest first. For the next page, give the last `seq` as `after`."""
    return await _page(node, relay, after, limit, _named(types), latest)


@router.get("/relays/{id}/history", response_model=list[LoggedEvent])
async def list_settings_changes(id: str, node: TheNode, after: After = None, limit: Limit = None) -> Response:
    """The events that created, changed and deleted a relay's settings, oldest first."""
    return await _page(node, id, after, limit, SETTINGS_EVENT_TYPES)


@router.get(
    "/events/stream",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}},
)
async def stream_events(
    node: TheNode,
    relay: RelayId = None,
    after: After = None,
    types: Types = None,
    last_event_id: Annotated[
        _Seq | None, _OPTIONAL, Header(description="Takes the place of `after`.")
    ] = None,
) -> Response:
    """Server-sent events, each with its `seq` as id. Without `after` or Last-Event-ID they begin now."""
    newest = await node.storage.last_seq()
    start = next(seq for seq in (last_event_id, after, newest) if seq is not None)
    # An id from the future belongs to another database; waiting for it would hide events.
    query = EventQuery(limit=_STREAM_PAGE, after=min(start, newest), relay=relay, types=_named(types))

    async def messages() -> AsyncIterator[bytes]:
        yield format_sse_event(comment="open")
        async for page in node.log.follow(query, _KEEP_ALIVE_S):
            text = b"".join(f"id: {event.seq}\ndata: {event.json}\n\n".encode() for event in page)
            yield text or format_sse_event(comment="alive")

    return EventSourceResponse(messages(), headers={"Cache-Control": "no-cache", "X-Accel-Buffering": "no"})


def _named(types: list[str] | None) -> tuple[str, ...]:
    return tuple(filter(None, types or ()))


async def _page(
    node: Node,
    relay: str | None,
    after: int | None,
    limit: int | None,
    types: tuple[str, ...],
    latest: bool = False,
) -> Response:
    limit = min(limit or DEFAULT_PAGE, MAX_PAGE)
    query = EventQuery(limit=limit, after=after or 0, relay=relay, types=types, latest=latest)
    events = await node.storage.events(query)
    return Response(f"[{','.join(event.json for event in events)}]", media_type="application/json")
