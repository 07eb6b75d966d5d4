"""`rl-relay demo`: a relay and a simulated merging unit, joined by the real WebSocket."""

from typing import Any

from relay_lab.streaming.demo import DemoUnit
from relay_lab.streaming.service_client import RelayAddress
from schemas.settings import Settings
from service.example_line import EXAMPLE_SETTINGS
from service.node import Node, in_daemon_thread

RELAY_ID = "demo"


async def show(node: Node, url: str, seconds: float | None) -> None:
    """Scripts count the lines with the word "trip", so no other line may have it."""
    settings = Settings.model_validate(EXAMPLE_SETTINGS)
    async with node.relays.changing:
        await node.relays.save(RELAY_ID, EXAMPLE_SETTINGS, settings)
    await node.ready.wait()
    unit = await in_daemon_thread(lambda: DemoUnit(settings))
    node.faults.enabled, node.faults.merging_units[RELAY_ID] = True, unit.fire

    def tell(event: dict[str, Any]) -> None:
        if text := _describe(event):
            time_s = f"{event['sample'] / settings.sample_rate_hz:.3f} s" if event.get("sample") else ""
            print(f"{time_s:>10}  {text}", flush=True)

    print(f"Open {url}/ to watch relay {RELAY_ID!r}; the API is at {url}/docs")
    end = "until Ctrl-C" if seconds is None else f"for {seconds:g} s"
    print(f"Streaming a {settings.description}, with a fault every few seconds, {end}.", flush=True)
    await unit.stream(RelayAddress.in_service(url, RELAY_ID).samples_url, seconds, tell)


def _describe(event: dict[str, Any]) -> str | None:
    match event["type"]:
        case "trip":
            return (
                f"trip   zone {event['zone']}, loop {event['loop']}: "
                f"R {_figure(event['r_ohm'])} ohm, X {_figure(event['x_ohm'])} ohm"
            )
        case "fault_report":
            return (
                f"fault  {event['fault_type']} at {_figure(event['distance_km'])} km, "
                f"through {_figure(event['fault_resistance_ohm'])} ohm"
            )
        case "error":
            return f"error  {event['detail']}"
        case "alarm" | "watchdog_reset" if event.get("active", True):
            return f"alarm  {event['cause']}"
    return None


def _figure(value: float | None) -> str:
    return "?" if value is None else f"{value:z.1f}"
