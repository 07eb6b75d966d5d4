"""What the commands that read files have in common."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from schemas.text import printable

SettingsFile = Annotated[Path, typer.Option(help="The relay's settings, as JSON.")]


def split_channels(channels: str | None) -> list[str] | None:
    return None if channels is None else channels.split(",")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
