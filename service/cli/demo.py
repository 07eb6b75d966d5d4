"""`rl-relay demo`: a relay and a simulated merging unit, joined by the real WebSocket."""

import asyncio
from functools import partial
from typing import Any

from relay_lab.streaming.demo import DemoUnit
from relay_lab.streaming.service_client import RelayAddress
from schemas.errors import InputError
from schemas.settings import Settings
from service.base.daemon import in_daemon_thread
from service.base.example_line import EXAMPLE_SETTINGS
from service.relays.instance import RelayInstance
from service.relays.registry import Registry
from service.relays.simulated_faults import SimulatedFaults

RELAY_ID = "demo"


async def show(
    url: str, seconds: float | None, relays: Registry, faults: SimulatedFaults, ready: asyncio.Event
) -> None:
    """Scripts count the lines with the word "trip", so no other line may have it."""
    settings = Settings.model_validate(EXAMPLE_SETTINGS)
    async with relays.changing:
        await relays.save(RELAY_ID, EXAMPLE_SETTINGS, settings)
    await ready.wait()
    unit = await in_daemon_thread(lambda: DemoUnit(settings))
    faults.merging_units[RELAY_ID] = unit.fire

    print(f"Open {url}/ to watch relay {RELAY_ID!r}; the API is at {url}/docs")
    end = "until Ctrl-C" if seconds is None else f"for {seconds:g} s"
    print(f"Streaming a {settings.description}, with a fault every few seconds, {end}.", flush=True)
    await _FollowingUnit(relays, faults, RelayAddress.in_service(url, RELAY_ID).samples_url, seconds).run()


class _FollowingUnit:
    """A merging unit that starts afresh whenever the relay's settings change."""

    def __init__(self, relays: Registry, faults: SimulatedFaults, url: str, seconds: float | None) -> None:
        self._relays, self._faults, self._url, self._left_s = relays, faults, url, seconds
        self._settings = self._wanted()
        self._streaming: asyncio.Task[None] | None = None
        relays.listeners.append(self._notice)

    async def run(self) -> None:
        while True:
            settings = self._settings
            self._streaming = asyncio.create_task(self._stream(settings))
            try:
                await asyncio.wait([self._streaming])
            finally:
                self._streaming.cancel()
                await asyncio.gather(self._streaming, return_exceptions=True)
            if not self._streaming.cancelled() and self._settings is settings:
                return self._streaming.result()
            doing = "follows its new settings" if self._settings else "waits until it takes a WebSocket again"
            print(f"Relay {RELAY_ID!r} has changed: the merging unit {doing}.", flush=True)

    def _wanted(self) -> Settings | None:
        relay = self._relays.get(RELAY_ID)
        if not relay or relay.settings.stream.source != "websocket":
            return None
        return relay.settings.model_copy(update={"description": ""})

    def _notice(self, relay: RelayInstance) -> None:
        if relay.id == RELAY_ID and (wanted := self._wanted()) != self._settings:
            self._settings = wanted
            if self._streaming and not self._streaming.cancelling():  # it must get to close its socket
                self._streaming.cancel()

    async def _stream(self, settings: Settings | None) -> None:
        if not settings or not (unit := await _build(settings)):
            await self._idle()
            return
        self._faults.merging_units[RELAY_ID] = unit.fire
        try:
            await unit.stream(self._url, self._left_s, partial(_tell, settings.sample_rate_hz))
        finally:
            self._spend(unit.streamed_s)

    async def _idle(self) -> None:
        clock = asyncio.get_running_loop().time
        started_s = clock()
        try:
            await (asyncio.Event().wait() if self._left_s is None else asyncio.sleep(self._left_s))
        finally:
            self._spend(clock() - started_s)

    def _spend(self, seconds: float) -> None:
        if self._left_s is not None:
            self._left_s = max(0.0, self._left_s - seconds)


async def _build(settings: Settings) -> DemoUnit | None:
    try:
        return await in_daemon_thread(lambda: DemoUnit(settings))
    except InputError as error:
        print(f"These settings cannot be simulated: {error}", flush=True)
        return None


def _tell(sample_rate_hz: int, event: dict[str, Any]) -> None:
    if text := _describe(event):
        time_s = f"{event['sample'] / sample_rate_hz:.3f} s" if event.get("sample") else ""
        print(f"{time_s:>10}  {text}", flush=True)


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
