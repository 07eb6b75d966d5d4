"""Routes for supervisors and Prometheus."""

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from service.http.metrics import exposition
from service.http.routes.dependencies import TheNode

router = APIRouter(tags=["Health"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def alive() -> dict[str, str]:
    """Answered by the event loop that runs the relays, so it goes unanswered if that is stuck."""
    return {"status": "alive"}


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
async def ready(node: TheNode) -> dict[str, str]:
    """503 until nothing is left to compile."""
    if not node.ready.is_set():
        raise HTTPException(503, "The relay's code is still being compiled.", {"Retry-After": "1"})
    return {"status": "ready"}


@router.head("/metrics", include_in_schema=False)
@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(node: TheNode) -> Response:
    """In Prometheus' text format."""
    return Response(await exposition(node), media_type=CONTENT_TYPE_PLAIN_0_0_4)
