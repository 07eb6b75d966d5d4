"""The compose file, as Debian's docker-compose reads it. benchmarks/image.py builds and runs the image."""

import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from service.options import ServiceOptions
from tests.compose_file import PROJECT, compose_config
from tests.running_service import DEADLINE_S, wait_for

pytestmark = pytest.mark.skipif(not shutil.which("docker-compose"), reason="docker-compose is not installed")


@pytest.fixture(scope="module")
def services():
    done = compose_config(RL_RELAY_ENGINEER_TOKEN="given")
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)["services"]


def entrypoint(service):
    return [word.replace("$$", "$") for word in service["entrypoint"]]


def test_it_does_not_start_without_a_token_of_the_user_s():
    done = compose_config()
    assert (done.returncode, "RL_RELAY_ENGINEER_TOKEN" in done.stderr) == (1, True)


def test_no_secret_has_a_default(services):
    variables = [item for service in services.values() for item in service.get("environment", {}).items()]
    assert {value for name, value in variables if re.search("TOKEN|PASSWORD", name)} == {"", "given"}


@pytest.mark.parametrize(
    ("name", "variable"),
    [("grafana", "GRAFANA_PASSWORD"), ("nats", "NATS_PASSWORD"), ("bus-relay", "PROCESS_BUS_INTERFACE")],
)
def test_a_profile_stops_at_its_missing_variable(services, name, variable):
    service = services[name]
    done = subprocess.run(
        entrypoint(service), env=service["environment"], executable="/bin/sh", capture_output=True, text=True
    )
    assert done.returncode != 0
    assert f"put {variable} in .env" in done.stderr


def test_every_service_is_confined_and_what_it_mounts_exists(services):
    assert {name for name, service in services.items() if "profiles" not in service} == {
        "relay",
        "merging-unit",
    }
    for name, service in services.items():
        assert (service["read_only"], service["cap_drop"]) == (True, ["ALL"]), name
        assert all("127.0.0.1" in str(port) for port in service.get("ports", ())), name
        for source in (volume.partition(":")[0] for volume in service.get("volumes", ())):
            assert not Path(source).is_absolute() or Path(source).exists(), source


def test_the_service_knows_every_variable_that_it_is_given(services):
    names = {name for service in services.values() for name in service.get("environment", ())}
    options = {name.removeprefix("RL_RELAY_").lower() for name in names if name.startswith("RL_RELAY_")}
    assert options - set(ServiceOptions.model_fields) == {"viewer_token", "stream_token", "engineer_token"}


def test_nats_starts_with_its_command_and_configuration(services, tmp_path):
    *shell, script = entrypoint(services["nats"])
    script = script.replace("/etc/nats/relay.conf", str(PROJECT / "docker/nats.conf")).replace(
        "/data", str(tmp_path)
    )
    variables = {"NATS_PASSWORD": "given", "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    log = tmp_path / "log"
    with subprocess.Popen(
        [*shell, f"{script} --addr 127.0.0.1 --port -1 --log {log}"], env=variables
    ) as nats:
        try:
            wait_for(lambda: log.exists() and "Server is ready" in log.read_text())
            port = re.search(r"connections on 127.0.0.1:(\d+)", log.read_text())[1]
            with socket.create_connection(("127.0.0.1", int(port)), DEADLINE_S) as client:
                greeting = client.recv(4096).decode()
        finally:
            nats.terminate()
    assert '"auth_required":true' in greeting and '"jetstream":true' in greeting
