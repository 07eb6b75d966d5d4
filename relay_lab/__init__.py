"""The test lab. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from relay_lab.api.campaigns import run_campaign
    from relay_lab.api.shots import (
        Estimates,
        Waveforms,
        read_record,
        read_settings,
        replay_waveforms,
        simulate_shot,
    )
    from relay_lab.campaign.checks import Result
    from relay_lab.campaign.runner import Campaign
    from relay_lab.targets.in_python import Algorithm

__all__ = [
    "Algorithm",
    "Campaign",
    "Estimates",
    "Result",
    "Waveforms",
    "read_record",
    "read_settings",
    "replay_waveforms",
    "run_campaign",
    "simulate_shot",
]

_HOMES = {
    "Algorithm": "targets.in_python",
    "Campaign": "campaign.runner",
    "Result": "campaign.checks",
    "run_campaign": "api.campaigns",
}


def __getattr__(name: str) -> Any:
    # Every command imports this package, and few need the model or the relay, which take seconds.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'api.shots')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
