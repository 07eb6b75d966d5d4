"""Settings of the fault recorder."""

from schemas.settings.base import SettingsGroup


class RecorderSettings(SettingsGroup):
    """When a record is made, and how long it is."""
