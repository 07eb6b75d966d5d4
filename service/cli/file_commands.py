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
    from schemas.settings_file import load_settings
    from schemas.user_files import read_user_file
    from service.cli.file_views import replay_lines

    relay_settings = load_settings(settings)
    wanted = None if channels is None else channels.split(",")
    result = replaying.replay(read_user_file(file), relay_settings, wanted, keep_history=False)
    _print(map(json.dumps, result.event_documents()) if as_json else replay_lines(result))
    _warn(result.warnings)


@commands.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="A COMTRADE record, a capture (pcap, pcapng) or an SCL file.")],
    as_json: AsJson = False,
) -> None:
    """Say what a COMTRADE record, a capture or an SCL file holds."""
    from schemas.inspection import describe
    from schemas.user_files import read_user_file
    from service.cli.file_views import summary_lines

    summary = describe(read_user_file(file))
    if as_json:
        print(json.dumps(summary))
    else:
        _print(summary_lines(summary))
        _warn(summary["warnings"])


def _print(lines: Iterable[str]) -> None:
    """A terminal that lacks a name's letters gets escapes, and no traceback."""
    encoding = sys.stdout.encoding or "utf-8"
    for line in lines:
        print(line.encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
