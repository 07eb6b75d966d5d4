"""A real NATS server with JetStream, on a free loopback port."""

import re
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.running_service import wait_for

_NATS_SERVER = str(Path(sys.executable).with_name("nats-server"))


class RunningNats:
    def __init__(self, folder, options):
        self.store_dir, self._log_path, self._options = folder / "store", folder / "log", options
        self.port, self.process = -1, None

    @property
    def url(self):
        return f"nats://127.0.0.1:{self.port}"

    def start(self, jetstream=True):
        """On the same port and the same files as before."""
        command = [_NATS_SERVER, "-a", "127.0.0.1", "-p", str(self.port), *self._options]
        with self._log_path.open("w") as log:
            self.process = subprocess.Popen(
                [*command, *jetstream * ["-js", "-sd", self.store_dir]], stderr=log
            )
        wait_for(lambda: self.process.poll() is not None or "Server is ready" in self._log_path.read_text())
        assert self.process.poll() is None, self._log_path.read_text()
        self.port = int(re.search(r"client connections on \S+:(\d+)", self._log_path.read_text())[1])

    def kill(self):
        self.process.kill()
        self.process.wait()


@contextmanager
def running_nats(*options, jetstream=True):
    with tempfile.TemporaryDirectory() as scratch:
        server = RunningNats(Path(scratch), options)
        try:
            server.start(jetstream)
            yield server
        finally:
            server.kill()
