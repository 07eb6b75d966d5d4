"""The route that tells of the nodes."""

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel

from service.http.routes.dependencies import TheNode

router = APIRouter(tags=["Nodes"])


class NodeStatus(BaseModel, use_attribute_docstrings=True):
    name: str
    ethernet: bool
    """It has an interface, and is ready."""
    relays: list[str]
    """Those that it runs."""


class ClusterStatus(BaseModel, use_attribute_docstrings=True):
    node: str
    """The one that answers."""
    nats: str
    """The server's URL, without credentials."""
    connected: bool
    failure: str | None
    """Why this node and NATS are not in step."""
    spooled: int
    """Events and changes of targets that wait on this node's disk."""
    nodes: list[NodeStatus]


@router.get("/cluster")
async def read_cluster(node: TheNode) -> ClusterStatus:
    """The nodes and their relays, as this node sees them. 404 without --nats."""
    if not node.cluster:
        raise HTTPException(404, "This service runs alone: it was started without --nats.")
    return await node.cluster.status()
