"""The commands that read recorded files."""

import typer

commands = typer.Typer()
