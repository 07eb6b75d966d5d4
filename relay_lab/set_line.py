"""What a relay's settings say about the network, and about the relay at the other end."""

from typing import Any

from relay_core.config import MAX_SHOTS, RelayConfig
from relay_core.line_sections import whole_charging_km
from schemas.settings import Settings

FOLLOWING_S = 0.4  # A synchronism check has measured a line that has come alive within this time.
_SHOT_S = 0.25  # A breaker closes onto a fault and opens again within this time.
LONGEST_WAIT_S = 10  # Unless it is told to, a shot does not wait for a timer that is longer than this.


def capacitance_of(settings: Settings) -> dict[str, Any]:
    """The line's set capacitance as keys of a scenario's network, or no keys if it is not set.

    The set capacitance is all that the CTs see, so any shunt reactors stand outside them.
    """
    line = settings.line
    if line.c1_uf is None:
        return {}
    zero_sequence = (
        {"c0_over_c1": min(max(line.c0_uf / line.c1_uf, 0.1), 1)} if line.c1_uf and line.c0_uf else {}
    )
    overhead_km = whole_charging_km(settings.to_config().line)
    return {"c1_nf_per_km": 1e3 * line.c1_uf / overhead_km, "reactor_side": "bus"} | zero_sequence


def network_of(settings: Settings) -> dict[str, Any]:
    """The set capacitance, parallel circuit and series capacitor, as keys of a scenario's network."""
    line, network = settings.line, capacitance_of(settings)
    if line.x0m_ohm is not None:
        network["parallel"] = {"r0m_ohm": line.r0m_ohm, "x0m_ohm": line.x0m_ohm}
    if line.series_capacitor:
        network["series_capacitor"] = line.series_capacitor.model_dump()
    return network


def longest_delay_s(config: RelayConfig) -> float:
    """The longest delay of any zone and loop that is in use."""
    return max(
        (zone.delay_of(earth) for zone in config.zones for earth in (False, True) if zone.serves(earth)),
        default=0,
    )


def preference_time_s(config: RelayConfig) -> float:
    """What an earth loop's trip may take longer in an unearthed network: a cycle, to choose its phase."""
    return (config.earthing != "solid") / config.nominal_frequency_hz


def needs_far_relay(settings: Settings) -> bool:
    """Whether what this relay does in closed loop depends on a relay at the other end."""
    return bool(settings.scheme or settings.to_config().synchronism_check)


def reclosing_time_s(config: RelayConfig, shots: int = MAX_SHOTS) -> float:
    """The longest time from a trip until both ends have made that many shots."""
    if not (reclosing := config.reclosing):
        return 0
    first_s = max(reclosing.single_pole_dead_time_s, reclosing.three_pole_dead_time_s or 0)
    further_s = [
        each + _SHOT_S for each in (reclosing.second_dead_time_s, reclosing.third_dead_time_s) if each
    ]
    return first_s + sum(further_s[: shots - 1]) + following_time_s(config)


def following_time_s(config: RelayConfig) -> float:
    """The time that a synchronism check adds, since one end must close after the other."""
    check = config.synchronism_check
    return 2 * check.breaker_closing_time_s + FOLLOWING_S if check else 0


def far_end_settings(settings: Settings) -> Settings:
    """The settings of the relay at the other end. Only one of the two may energise the dead line."""
    far = _with_far_line(settings)
    if not (check := far.synchronism_check):
        return far
    return far.model_copy(
        update={"synchronism_check": check.model_copy(update={"dead_line": not check.dead_line})}
    )


def _with_far_line(settings: Settings) -> Settings:
    """The line as the other end sees it.

    The sections come in reverse, and a capacitor beyond one end's line lies behind the other end's VT.
    """
    changes: dict[str, Any] = {}
    if sections := settings.line.sections:
        changes["sections"] = sections[::-1]
    if capacitor := settings.line.series_capacitor:
        place = "behind" if capacitor.place == "beyond" else "beyond"
        changes["series_capacitor"] = capacitor.model_copy(update={"place": place})
    return (
        settings.model_copy(update={"line": settings.line.model_copy(update=changes)})
        if changes
        else settings
    )


def is_far_end(settings: Settings, far: Settings) -> bool:
    """Whether one model can feed both relays. Their line data may differ, since users want to try that."""
    shared = ("sample_rate_hz", "nominal_frequency_hz", "nominal_voltage_kv", "phases")
    return all(getattr(settings, name) == getattr(far, name) for name in shared)
