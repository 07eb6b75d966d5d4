"""Settings of the relay's part in the station: mode, binary inputs and outputs, GOOSE."""

from schemas.settings.base import SettingsGroup


class StationSettings(SettingsGroup):
    """Mode, binary inputs and outputs, and GOOSE."""
