"""A relay's settings document."""

from schemas.settings.document import Settings

__all__ = ["Settings"]
