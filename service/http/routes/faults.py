"""Firing a simulated fault."""

from functools import partial

from fastapi import APIRouter, HTTPException

from service.http.routes.dependencies import JsonBody, Ready, TheFaults, TheRelay, read_document
from service.relays.instance import Unavailable
from service.relays.simulated_faults import FaultOrder, read_order

router = APIRouter(tags=["Relays"])

_BODY = {"required": True, "content": {"application/json": {"schema": FaultOrder.model_json_schema()}}}


@router.post("/relays/{id}/faults", status_code=202, openapi_extra={"requestBody": _BODY})
async def fire_fault(body: JsonBody, relay: TheRelay, faults: TheFaults, ready: Ready) -> FaultOrder:
    """Feed the relay a simulated fault. Its outputs and its GOOSE answer as they would a real one."""
    if not faults.enabled:
        raise HTTPException(403, "Simulated faults are off. `serve --simulated-faults` switches them on.")
    order = await read_document(partial(read_order, relay.settings.line.length_km), body)
    await ready.wait()
    try:
        await faults.fire(relay, order)
    except Unavailable as error:
        raise HTTPException(409, str(error)) from None
    return order
