"""`demo` and `bench`."""

import json
import re
import signal
import subprocess

import httpx
import pytest

from tests.documents import settings_document
from tests.running_service import COMPILING_DEADLINE_S, DEADLINE_S, RL_RELAY


def run(*arguments, **options):
    return subprocess.run(
        [*RL_RELAY, *arguments], capture_output=True, text=True, timeout=COMPILING_DEADLINE_S, **options
    )


def test_the_demo_trips_within_three_seconds_of_samples_and_leaves_nothing(tmp_path):
    done = run("demo", "--port", "0", "--seconds", "3", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "http://127.0.0.1:" in done.stdout
    tripped = [line for line in (done.stdout + done.stderr).splitlines() if "trip" in line.lower()]
    near, far = sorted(tripped, key=lambda line: "demo-far" in line)  # Either end's event may arrive first.
    assert re.search(r"demo +trip +Zone 1 tripped pole A on loop AG", near)
    assert re.search(r"demo-far +trip +(Zone 1|Scheme) tripped pole A", far)
    assert sorted(re.findall(r"(\S+) +close .* pole A", done.stdout)) == ["demo", "demo-far"]
    assert "alarm" not in done.stdout
    assert float(re.search(r"AG at (\S+) km", done.stdout)[1]) == pytest.approx(40, abs=2)
    assert not list(tmp_path.iterdir())


def test_the_demo_serves_its_relay_and_stops_quietly_on_ctrl_c():
    command = [*RL_RELAY, "demo", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:
        try:
            url = re.search(r"http://\S+", demo.stdout.readline())[0]
            next(line for line in demo.stdout if "trip" in line)
            assert httpx.get(f"{url}api/v1/relays/demo/status", trust_env=False).json()["target"]["zone"] == 1
            demo.send_signal(signal.SIGINT)
            _, errors = demo.communicate(timeout=DEADLINE_S)
        finally:
            demo.kill()
    assert (demo.returncode, len(errors.splitlines())) == (0, 1), errors


def test_the_demo_s_merging_unit_follows_the_relay_s_settings():
    line = {"length_km": 50, "r1_ohm": 2, "x1_ohm": 20, "r0_ohm": 10, "x0_ohm": 60}
    other = settings_document(nominal_frequency_hz=60, line=line, front_end={"vt_ratio": 2000})
    with subprocess.Popen([*RL_RELAY, "demo", "--port", "0"], stdout=subprocess.PIPE, text=True) as demo:

        def printed(pattern):
            return next(found for line in demo.stdout if (found := re.search(pattern, line)))

        try:
            relay = printed(r"http://\S+")[0] + "api/v1/relays/demo"
            printed("AG at")
            httpx.put(relay, json=other, trust_env=False).raise_for_status()
            printed("follows its new settings")
            assert float(printed(r"AG at (\S+) km")[1]) == pytest.approx(20, abs=1)
            status = httpx.get(f"{relay}/status", trust_env=False).json()
            assert (status["state"], status["stream"]["lost_samples"]) == ("running", 0)
            httpx.delete(relay, trust_env=False).raise_for_status()
            printed("waits")
            httpx.put(relay, json=settings_document(), trust_env=False).raise_for_status()
            assert float(printed(r"AG at (\S+) km")[1]) == pytest.approx(40, abs=2)
        finally:
            demo.terminate()


def test_the_demo_clears_a_far_fault_by_its_scheme_and_runs_on_without_it():
    with subprocess.Popen([*RL_RELAY, "demo", "--port", "0"], stdout=subprocess.PIPE, text=True) as demo:

        def printed(pattern):
            return next(found for line in demo.stdout if (found := re.search(pattern, line)))

        def fire(relay, position_pu):
            """What trips `demo` for that fault."""
            printed("AG at")
            http.post(f"{relay}/faults", json={"type": "CG", "position_pu": position_pu}).raise_for_status()
            return printed(r"demo +trip +(.*) tripped (pole C|all poles)").groups()

        try:
            with httpx.Client(base_url=printed(r"http://\S+")[0] + "api/v1/relays", trust_env=False) as http:
                assert fire("demo-far", 0.05) == ("Scheme", "pole C")
                printed("demo +close .* pole C")
                assert float(printed(r"CG at (\S+) km")[1]) == pytest.approx(95, abs=2)
                http.patch("demo-far", json={"scheme": None}).raise_for_status()
                printed("'demo-far' has changed")
                assert fire("demo", 0.95) == ("Zone 2", "all poles")
                http.delete("demo-far").raise_for_status()
                printed("feeds 'demo' alone")
                printed("demo +close .* pole A")
        finally:
            demo.terminate()


@pytest.mark.parametrize("seconds", ["0", "nan", "inf"])
def test_a_wrong_duration(seconds):
    done = run("demo", "--seconds", seconds)
    assert (done.returncode, "--seconds" in done.stderr) == (2, True)


def test_the_bench_reports_its_streams():
    done = run("bench", "--streams", "2", "--block", "30", "--seconds", "2", "--json")
    assert done.returncode == 0, done.stderr
    figures = json.loads(done.stdout)
    assert (figures["streams"], figures["lost_samples"]) == (2, 0)
    assert figures["cores_per_stream"] == pytest.approx(figures["cpu_us_per_message"] * 1e-6 * 4000 / 30)
