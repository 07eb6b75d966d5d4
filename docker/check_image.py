"""Builds the image with buildah on a debootstrap base, and runs the compose file's services from it.

    sudo .venv/bin/python docker/check_image.py [--keep DIR]

It needs Debian's buildah, debootstrap and docker-compose, and neither a Docker engine nor an image registry.
The services run in a network namespace that holds only loopback and veth pairs.
"""

import argparse
import json
import os
import secrets
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import yaml

PROJECT = Path(__file__).absolute().parents[1]
sys.path.insert(0, str(PROJECT))

from tests.network_namespace import network_namespace  # noqa: E402
from tests.running_service import wait_for  # noqa: E402

TOKEN = secrets.token_hex(24)
RELAY_USER = 10001
NET_RAW = 1 << 13


def output(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout.strip()


def check(claim, holds):
    print("ok    " if holds else "FAILED", claim, flush=True)
    if not holds:
        sys.exit(1)


class Image:
    def __init__(self, work):
        self.work = work
        self.command = [
            "buildah",
            "--storage-driver",
            "vfs",
            "--root",
            work / "store",
            "--runroot",
            work / "run",
        ]

    def buildah(self, *arguments):
        return output(*self.command, *arguments, env=os.environ | {"TMPDIR": str(self.work)})

    def build(self):
        base = self.work / "base"
        if not base.exists():
            output("debootstrap", "--variant=minbase", "bookworm", base)
        # So that pip trusts what this machine does, as it must behind a company's proxy.
        trusted = "usr/local/share/ca-certificates"
        if Path("/", trusted).is_dir():
            shutil.copytree(Path("/", trusted), base / trusted, dirs_exist_ok=True)
        for package in base.glob("var/cache/apt/archives/*.deb"):
            package.unlink()
        container = self.buildah("from", "scratch")
        self.buildah("add", container, base, "/")
        self.buildah("config", "--env", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", container)
        self.buildah("commit", "--quiet", "--rm", container, "debootstrap")
        self.buildah(
            *("build", "--isolation", "chroot", "--format", "docker", "--pull-never", "--tag", "rl-relay"),
            *(
                "--build-arg",
                "BASE_IMAGE=localhost/debootstrap",
                "--file",
                PROJECT / "docker/Dockerfile",
                PROJECT,
            ),
        )

    @property
    def config(self):
        return json.loads(self.buildah("inspect", "--type", "image", "rl-relay"))["Docker"]["config"]


class Container:
    """A service of the compose file, with its user, capabilities, variables and command."""

    def __init__(self, image, name, service, stack):
        self.image, self.service = image, service
        self.name = image.buildah("from", "--pull-never", "--add-host", "relay:127.0.0.1", "rl-relay")
        stack.callback(image.buildah, "rm", self.name)
        # Else buildah mounts, at random, either its own empty volume or the one given below.
        image.buildah("config", "--volume", "/data-", self.name)
        self.root = Path(image.buildah("mount", self.name))
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=name, dir=image.work)))
        self.folder.chmod(0o755)
        output("cp", "-a", self.root / "data", self.root / "tmp", self.folder)  # as Docker fills a new volume
        self.log = self.folder / "log"
        self.files = self.files_now()

    def command(self, *arguments, **variables):
        options = ["--isolation", "chroot"]
        options += [f"--volume={self.folder / name}:/{name}" for name in ("data", "tmp")]
        # buildah has no --read-only, and writes to /etc and /run itself.
        options += [f"--volume={self.root / name}:/{name}:ro" for name in ("opt", "usr", "var")]
        options += [
            f"--env={name}={value}" for name, value in (self.service["environment"] | variables).items()
        ]
        options += [f"--cap-add=CAP_{name}" for name in self.service.get("cap_add", ())]
        options += ["--user", self.service["user"]] if "user" in self.service else []
        return [*self.image.command, "run", *options, self.name, "--", *arguments]

    def run(self, *arguments, **variables):
        command = self.command(*arguments, **variables)
        return subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=120)

    @property
    def main_command(self):
        config, command = self.image.config, shlex.split(self.service.get("command", ""))
        if entrypoint := self.service.get("entrypoint"):
            return [word.replace("$$", "$") for word in entrypoint] + command
        return config["Entrypoint"] + (command or config["Cmd"])

    def healthy(self):
        return self.run(*self.image.config["Healthcheck"]["Test"][1:]).returncode == 0

    @contextmanager
    def running(self):
        """Gives the fields of the process's /proc status. Ends it as Docker does."""
        with self.log.open("w") as log:
            command = self.command(*self.main_command)
            runner = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        pid = None
        try:
            pid = wait_for(lambda: relay_below(runner.pid))
            lines = Path(f"/proc/{pid}/status").read_text().splitlines()
            yield {line.split(":")[0]: line.split()[1:] for line in lines}
        except BaseException:
            print(self.log.read_text()[-3000:], file=sys.stderr)
            raise
        finally:
            with suppress(ProcessLookupError):
                os.kill(pid or runner.pid, signal.SIGTERM)
            self.exit_status = runner.wait(60)

    def files_now(self):
        """Whatever is not root's, or could be written to by others."""
        return output(
            "find",
            self.root,
            "!",
            "-type",
            "l",
            "(",
            "!",
            "-user",
            "0",
            "-o",
            "-perm",
            "-o+w",
            ")",
            "-printf",
            "%P %T@\n",
        )

    def kernels(self, folder):
        return {path.name: path.read_bytes() for path in folder.rglob("*.nb?")}

    def compiled_nothing(self):
        built = self.kernels(self.root / "opt/rl-relay/kernels")
        unchanged = built == self.kernels(self.folder / "tmp/kernels")
        return built and unchanged and "compiling at each start" not in self.log.read_text()


def relay_below(pid):
    with suppress(OSError):
        if b"/opt/rl-relay/bin/rl-relay" in Path(f"/proc/{pid}/cmdline").read_bytes():
            return pid
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                if found := relay_below(int(child)):
                    return found
    return None


def compose_services():
    profiles = [f"--profile={name}" for name in ("monitoring", "process-bus", "nodes")]
    variables = {
        "PATH": os.environ["PATH"],
        "RL_RELAY_ENGINEER_TOKEN": TOKEN,
        "PROCESS_BUS_INTERFACE": "relay0",
    }
    with tempfile.NamedTemporaryFile() as empty:  # in place of the user's .env
        text = output(
            "docker-compose", "--env-file", empty.name, *profiles, "config", cwd=PROJECT, env=variables
        )
    return yaml.safe_load(text)["services"]


def api(port):
    headers = {"Authorization": f"Bearer {TOKEN}"}
    return httpx.Client(
        base_url=f"http://127.0.0.1:{port}/api/v1/", headers=headers, trust_env=False, timeout=60
    )


def check_default_services(relay, unit):
    refused = relay.run(*relay.main_command, RL_RELAY_ENGINEER_TOKEN="")
    print(f"       {refused.stderr.strip()}")
    check(
        "without a token it does not start", refused.returncode != 0 and "no token is set" in refused.stderr
    )
    check("the health check fails while nothing runs", not relay.healthy())
    started_s = time.monotonic()
    with relay.running() as process, api(8000) as client:
        check("the health check passes", wait_for(relay.healthy))
        print(f"       healthy after {time.monotonic() - started_s:.0f} s")
        check("it is not root", process["Uid"] == [str(RELAY_USER)] * 4)
        check(
            "the API wants the token", client.get("relays", headers={"Authorization": ""}).status_code == 401
        )
        check(
            "the dashboard is served",
            "<html" in client.get("http://127.0.0.1:8000/", follow_redirects=True).text,
        )
        with unit.running():
            wait_for(lambda: len(client.get("events?type=fault_report").json()) >= 2, 120)
        trip = client.get("events?type=trip").json()[0]
        check(
            "the merging unit's AG fault trips zone 1, and comes again",
            (trip["zone"], trip["loop"]) == (1, "AG"),
        )
    check("SIGTERM ends it with status 0", relay.exit_status == 0)
    check("no kernel was compiled", relay.compiled_nothing() and unit.compiled_nothing())
    check(
        "nothing was written outside /data and /tmp",
        all(each.files_now() == each.files for each in (relay, unit)),
    )
    check("the log is JSON", all(json.loads(line)["level"] for line in relay.log.read_text().splitlines()))
    with relay.running(), api(8000) as client:
        wait_for(relay.healthy)
        check("the trip outlasts a restart", client.get("events?type=trip").json()[0] == trip)


def check_process_bus(relay):
    settings = json.loads((relay.root / "opt/rl-relay/example.json").read_text())
    settings["stream"] = {"source": "ethernet", "sv_id": "MU01"}
    file = relay.folder / "settings.json"
    file.write_text(json.dumps(settings))
    with relay.running() as process, api(8001) as client:
        wait_for(relay.healthy)
        check("on the process bus it is not root", process["Uid"] == [str(RELAY_USER)] * 4)
        check("its one capability is NET_RAW", int(process["CapEff"][0], 16) == NET_RAW)
        client.put("relays/bay", json=settings).raise_for_status()
        simulate = ("simulate", "--settings", file, "--fault", "BC", "--position", "0.3", "--start", "1")
        output(Path(sys.executable).with_name("rl-relay"), *simulate, "--interface", "lab0")
        [trip, *_] = wait_for(lambda: client.get("events?type=trip").json())
        check("a BC fault on Ethernet trips it", trip["loop"] == "BC")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the base and the image here")
    parser.add_argument("--no-build", action="store_true", help="run the image that was kept")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        work = arguments.keep or Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/var/tmp")))
        work.mkdir(parents=True, exist_ok=True)
        work.chmod(0o755)
        image, services = Image(work.absolute()), compose_services()
        if not arguments.no_build:
            image.build()
        stack.enter_context(network_namespace())
        relay, unit, bus = (
            Container(image, name, services[name], stack) for name in ("relay", "merging-unit", "bus-relay")
        )
        print(f"       the image holds {output('du', '-sm', relay.root).split()[0]} MiB")
        check_default_services(relay, unit)
        check_process_bus(bus)


if __name__ == "__main__":
    main()
