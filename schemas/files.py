"""Reading users' files, and writing files whole or not at all."""

import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from schemas.errors import InputError

PARTIAL_SUFFIX = ".partial"


def read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def write_files(contents: Mapping[Path, bytes]) -> None:
    """All files are on the disk before the first takes its name; they then appear in the order given."""
    staged: dict[Path, Path] = {}
    path = None
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.parent / f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}"
            with partial.open("xb") as file:
                staged[path] = partial
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for path, partial in staged.items():
            partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        for partial in staged.values():
            partial.unlink(missing_ok=True)


def write_file(path: Path, content: bytes) -> None:
    write_files({path: content})
