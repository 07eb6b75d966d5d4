"""The commands that test a relay."""

import typer

commands = typer.Typer()
