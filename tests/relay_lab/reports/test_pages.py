"""The three reports, as a browser shows them."""

import json
import re
import shutil
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from relay_lab.host.formats import write_record
from tests.documents import settings_document
from tests.faulted_line import fault_samples, record_of

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")

HOSTILE = '<img src=x onerror="alert(1)"> $x^$ {{7*7}} &amp;'
CLIPPED_LABELS = """() => [...document.querySelectorAll("svg text")].filter(text => {
    const inner = text.getBoundingClientRect(), outer = text.closest("svg").getBoundingClientRect();
    return inner.left < outer.left - 3 || inner.right > outer.right + 3
        || inner.top < outer.top - 3 || inner.bottom > outer.bottom + 3;
}).map(text => text.textContent)"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def show(browser):
    """Checks what every report must meet, and gives its text and its number of figures."""

    def show(name):
        page, requests, complaints = browser.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(Path(name).absolute().as_uri())
        assert (len(requests), complaints, page.locator("img, script").count()) == (1, [], 0)
        assert page.evaluate(CLIPPED_LABELS) == []
        figures = page.locator("figure").all()
        for figure in figures:
            labels = figure.locator("svg text").all_text_contents()
            assert len({label for label in labels if re.fullmatch(r"\w.* \(.+\)", label)}) >= 2, labels
        return page.inner_text("main"), len(figures)

    return show


def test_a_campaign_s_report(rl_relay, show):
    zones = [{"reach_pct": 80, "resistive_reach_ohm": 30}]
    Path("s.json").write_text(json.dumps(settings_document(description=HOSTILE, phases=1, zones=zones)))
    options = "--test operate_time,overreach,characteristic --sir 1 --compare averaged --jobs 1"
    rl_relay(f"campaign --settings s.json --out out {options} --tolerance operate_ms=0.1", status=1)
    text, figures = show("out/report.html")
    assert figures == 5
    assert all(part in text for part in (HOSTILE, "Failed.", "side by side", "rl-relay simulate --settings"))


def test_a_plan_s_report(rl_relay, show):
    shot = {"name": HOSTILE, "loop": "BC", "z_ohm": 9, "expect": "no_trip"}
    sequence = {"name": HOSTILE, "states": [{"duration_s": 0.1}]}
    plan = {"version": 1, "description": HOSTILE, "shots": [shot], "sequences": [sequence]}
    rl_relay("plan --settings s.json --out out", json.dumps(plan), status=1)
    text, figures = show("out/report.html")
    assert (figures, text.count(HOSTILE)) == (2, 5)
    assert "False trip: zone 1 tripped at" in text


def test_the_study_s_report(rl_relay, show):
    rl_relay("study --out out --trials 100")
    text, figures = show("out/report.html")
    assert figures == 8
    assert "0.5000\t0.5383\t−7.41" in text
    assert json.loads(Path("out/study.json").read_text())["denominator"]["constant_pu"] == pytest.approx(0.5)


def test_a_record_s_report(rl_relay, show):
    rl_relay("simulate --settings s.json --fault CA --position 0.3 --duration 3 --out", f"{HOSTILE}.cfg")
    rl_relay("replay --settings s.json --report r.html", f"{HOSTILE}.cfg")
    text, figures = show("r.html")
    assert figures == 3
    assert HOSTILE in text and "Zone 1 tripped on loop CA" in text


def test_a_record_s_report_has_a_lane_for_each_situation_that_occurs(rl_relay, show, browser):
    write_record(record_of(fault_samples(-0.1)), Path("x.cfg"))
    rl_relay("replay x.cfg --settings s.json --report r.html")
    assert "situation\tFault behind" in show("r.html")[0]
    page = browser.new_page()
    page.goto(Path("r.html").absolute().as_uri())
    labels = set(page.locator("figure").first.locator("text").all_text_contents())
    assert {"Load", "Fault behind"} <= labels and not {"Dead line", "VT failed"} & labels


def test_a_record_of_one_phase_with_gaps_and_no_trip(rl_relay, show):
    Path("s.json").write_text(json.dumps(settings_document(phases=1)))
    rl_relay("simulate --settings s.json --lose 0.5 --out x.pcap")
    rl_relay("replay x.pcap --settings s.json --report r.html")
    assert "No trip." in show("r.html")[0]
    assert ".html" in rl_relay("replay x.pcap --settings s.json --report s.json", status=2).err


def test_a_record_with_long_gaps_and_five_zones(rl_relay, show, browser):
    zones = [{"reach_pct": 80 + 20 * index, "shape": "mho", "delay_s": 0.3 * index} for index in range(5)]
    Path("s.json").write_text(json.dumps(settings_document(zones=zones)))
    fast_s, slow_s = np.arange(2400) / 4000, 0.6 + np.arange(1, 40) / 10
    times_s = np.concatenate([fast_s, slow_s, 5 + fast_s, 5 + slow_s])
    samples = np.vstack([fault_samples(), np.ones((len(slow_s), 6))] * 2)
    write_record(replace(record_of(samples), times_s=times_s, rates=()), Path("x.cfg"))
    printed = rl_relay("replay x.cfg --settings s.json --report r.html").out
    text, _ = show("r.html")
    assert "leaves 0 to 600 ms, 5000 to 5600 ms of its 9500 ms" in text
    assert "drawn as an ellipse" in text
    events = [line.split() for line in printed.splitlines()[4:-2]]
    assert len(events) > 5 and all(" ".join(words) in " ".join(text.split()) for words in events)

    page = browser.new_page()
    page.goto(Path("r.html").absolute().as_uri())
    labels = page.locator("figure").nth(1).locator("text", has_text="Start").all()
    boxes = [label.bounding_box() for label in labels]
    assert len(boxes) == 5
    assert all(lower["y"] - upper["y"] > 1.1 * upper["height"] for upper, lower in pairwise(boxes))
