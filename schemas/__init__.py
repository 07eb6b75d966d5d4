"""Everything that crosses a boundary. Only the names in `__all__` are public."""

from schemas.errors import InputError
from schemas.settings import Settings

__all__ = ["InputError", "Settings"]
