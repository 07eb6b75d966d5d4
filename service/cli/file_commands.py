"""The commands that read recorded files."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from schemas.text import printable

commands = typer.Typer()

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]


@commands.command()
def replay(
    file: Annotated[Path, typer.Argument(help="A COMTRADE record (.cfg, .dat, .cff) or a capture.")],
    settings: Annotated[Path, typer.Option(help="The relay's settings, as JSON.")],
    channels: Annotated[
        str | None,
        typer.Option(
            metavar="VA,VB,VC,IA,IB,IC",
            help="Names or numbers from 1. Without it they are found by phase and unit.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a COMTRADE record or a capture through a relay, and print its events."""
    from relay_lab import replay as replaying
    from schemas.comtrade import read_record
    from schemas.settings_file import load_settings

    relay_settings = load_settings(settings)
    wanted = None if channels is None else channels.split(",")
    result = replaying.replay(read_record(file), relay_settings, wanted, keep_history=False)
    _warn(result.warnings)
    for event in result.event_documents():
        print(json.dumps(event))


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
