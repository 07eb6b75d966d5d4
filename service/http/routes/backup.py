"""The backup of settings."""

from fastapi import APIRouter, Response

from schemas.backup import Backup
from service.http.routes.dependencies import (
    TheRelays,
)

router = APIRouter(tags=["Relays"])


@router.get("/backup")
async def back_up(relays: TheRelays, response: Response) -> Backup:
    """Every relay's settings at one moment, for `rl-relay restore`."""
    response.headers["Content-Disposition"] = 'attachment; filename="rl-relay-backup.json"'
    # From memory, so that it still works when the store has failed.
    return Backup.of({relay.id: relay.document for relay in relays})
