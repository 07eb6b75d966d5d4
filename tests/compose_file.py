"""The compose file with every profile, as Debian's docker-compose reads it."""

import os
import subprocess
import tempfile
from pathlib import Path

PROJECT = Path(__file__).absolute().parents[1]
PROFILES = ("monitoring", "process-bus", "nodes")


def compose_config(**variables):
    profiles = [f"--profile={name}" for name in PROFILES]
    with tempfile.NamedTemporaryFile() as empty:  # in place of the developer's own .env
        command = ["docker-compose", "--env-file", empty.name, *profiles, "config"]
        variables = {"PATH": os.environ["PATH"]} | variables
        return subprocess.run(command, capture_output=True, text=True, cwd=PROJECT, env=variables)
