"""Where settings, latched targets and events are kept."""

from service.storage.interface import EventQuery, Storage, StorageError, StoredEvent, StoredRelay

__all__ = ["EventQuery", "Storage", "StorageError", "StoredEvent", "StoredRelay"]
