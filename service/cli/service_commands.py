"""The commands that run the service."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from service.web.listener import listen

commands = typer.Typer()

Port = Annotated[int | None, typer.Option(help="0 takes any free port.", show_default="8000")]


@commands.command()
def serve(
    host: Annotated[str | None, typer.Option(help="Address to listen on.", show_default="127.0.0.1")] = None,
    port: Port = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(help="Folder for settings, events and records.", show_default="rl-relay-data"),
    ] = None,
    keep_events: Annotated[
        int | None,
        typer.Option(help="Older events are removed, except changes of settings.", show_default="1000000"),
    ] = None,
    record_quota_mb: Annotated[
        int | None, typer.Option(help="Past this, the oldest fault records are removed.", show_default="1000")
    ] = None,
) -> None:
    """Run the service. Each option is also a variable, such as RL_RELAY_DATA_DIR."""
    from service.options import read_options

    options = read_options(
        host=host, port=port, data_dir=data_dir, keep_events=keep_events, record_quota_mb=record_quota_mb
    )
    _log_to_standard_error(logging.INFO)
    with listen(options.host, options.port) as listener:
        from service.web import server

        server.run(server.serve(options, listener))


def _log_to_standard_error(level: int) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("service").setLevel(level)
