"""A relay's events in words, for the terminal and the report alike."""

from relay_core.events import Alarm, Block, FaultReport, RelayEvent, Start, Trip


def event_detail(event: RelayEvent) -> str:
    match event:
        case Start():
            return f"zone {event.zone}, loop {event.loop}"
        case Trip():
            return (
                f"zone {event.zone}, loop {event.loop}, R {event.r_ohm:.2f} ohm, X {event.x_ohm:.2f} ohm, "
                f"L {1e3 * event.l_henry:.1f} mH"
            )
        case FaultReport():
            return (
                f"{event.fault_type} at {event.distance_km:.1f} km, Rf {event.fault_resistance_ohm:.1f} ohm"
            )
        case Alarm() | Block():
            return f"{event.cause}: {event.detail}" if event.active else f"{event.cause} has ended"
    return ""
