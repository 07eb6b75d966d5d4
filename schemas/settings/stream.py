"""Settings of the sampled-value stream."""

from schemas.settings.base import SettingsGroup


class StreamSettings(SettingsGroup):
    """Which sampled values feed the relay, and how they are laid out."""
