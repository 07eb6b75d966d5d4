"""What a node tells of all nodes."""

from typing import Protocol

from pydantic import BaseModel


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


class Cluster(Protocol):
    async def status(self) -> ClusterStatus: ...
