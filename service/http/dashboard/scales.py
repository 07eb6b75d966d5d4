"""What the page draws from a relay's settings: ratings, the line, and the zones."""

import math
from dataclasses import asdict
from typing import Any

from relay_core.characteristic import outline
from relay_core.signals import Situation, signals_in_use
from schemas.settings import Settings


def scales(settings: Settings) -> dict[str, Any]:
    config = settings.to_config()
    return {
        "description": settings.description,
        "phases": config.phases,
        "frequency_hz": config.nominal_frequency_hz,
        "sample_rate_hz": config.sample_rate_hz,
        "phase_voltage_v": config.nominal_voltage_v / math.sqrt(3),
        "current_a": config.nominal_current_a,
        "counter_threshold": config.counter_threshold,
        "line": asdict(config.line),
        "zones": [
            {
                "reach_pu": zone.reach_pu,
                "delay_s": zone.delay_s,
                "earth_delay_s": zone.delay_of(earth=True),
                "reverse": zone.reverse,
                "earth_outline": outline(config, index, "AG"),
                "phase_outline": outline(config, index, "AB"),
            }
            for index, zone in enumerate(config.zones)
        ],
        "signal_bits": {str(signal.name).lower(): signal.value for signal in signals_in_use(config)},
        "situations": {situation.value: situation.name.lower() for situation in Situation},
    }
