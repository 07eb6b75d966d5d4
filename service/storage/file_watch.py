"""SQLite goes on writing to a file that has been deleted or replaced, where the next start will not look."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from service.storage import database_file
from service.storage.interface import StorageError


class FileWatch:
    """Whether the files that one connection writes to are still those that have the database's name."""

    def __init__(self, path: Path) -> None:
        self._path, self._log = path, database_file.log_of(path)
        self._identities = {path: _identity(path)}
        self._written_ns: int | None = None
        self._counters: list[object] = []
        self._overwritten = False

    def check(self, database: sqlite3.Connection | None) -> None:
        """Call before a write. Another program's checkpoint changes the file too, and does no harm."""
        self._check_names(database)
        if not self._overwritten and self._written_ns not in (None, _changed_ns(self._path)):
            self._overwritten, self._written_ns = not self._is_as_written(), _changed_ns(self._path)
        if self._overwritten:
            raise self._lost(self._path, "overwritten")

    def confirm(self, database: sqlite3.Connection) -> None:
        """Call after connecting, and between a write and its acknowledgement."""
        self._identities.setdefault(self._log, _identity(self._log))
        self._check_names(database)
        self._written_ns, self._counters = _changed_ns(self._path), _counters(database)

    def _check_names(self, database: sqlite3.Connection | None) -> None:
        for path, identity in self._identities.items():
            if (found := _identity(path)) != identity:
                if database:  # a log that stayed full would be missed by its own file, or spoil the new one
                    with suppress(sqlite3.Error):
                        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                raise self._lost(path, "replaced" if found else "deleted or moved")

    def _is_as_written(self) -> bool:
        try:
            with closing(database_file.connect_read_only(self._path)) as fresh:
                return not database_file.damage(fresh) and _counters(fresh) == self._counters
        except sqlite3.OperationalError:  # such as a full disk, which says nothing of the content
            raise
        except sqlite3.DatabaseError:
            return False

    def _lost(self, path: Path, how: str) -> StorageError:
        return StorageError(
            f"{path.name} was {how} while the service ran; "
            "save the settings with `rl-relay backup`, and restart the service"
        )


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return status.st_dev, status.st_ino


def _changed_ns(path: Path) -> int:
    return path.stat().st_mtime_ns


def _counters(database: sqlite3.Connection) -> list[object]:
    """Each write that must not be lost adds a numbered row."""
    return database.execute("SELECT * FROM sqlite_sequence").fetchall()
