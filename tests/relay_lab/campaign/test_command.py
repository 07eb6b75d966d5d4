import csv
import json
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.documents import settings_document

CAMPAIGN = "campaign --settings s.json"


def shots(folder):
    with Path(folder, "shots.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_results_do_not_depend_on_the_number_of_processes(rl_relay):
    for jobs in (1, 2):
        assert "84/84 shots" in rl_relay(f"{CAMPAIGN} --test timers,location --jobs {jobs} --out {jobs}").err
    assert shots("1") == shots("2")


def test_a_failure_s_command_repeats_it_and_names_stay_text(rl_relay):
    name, folder = '=SUM(A1);+1 <b a="1">&\x00\x1b', "it's $(a) folder"
    Path("s.json").write_text(json.dumps(settings_document(description=name)))
    rl_relay(f"{CAMPAIGN} --test timers --tolerance operate_ms=0.01 --out", folder, status=1)
    root, row = ElementTree.parse(f"{folder}/junit.xml").getroot(), shots(folder)[0]
    assert root.get("name") == name[:-2] + "\ufffd\ufffd"
    assert row["relay"].startswith("'=SUM(A1);'+1")
    assert int(root.get("failures")) == len(root.findall("*/*/failure")) == 24

    words = shlex.split(root.find("*/*/failure").text)
    rl_relay("", *words[1 : words.index("&&")])
    events = rl_relay("", *words[words.index("&&") + 2 :], "--json").out.splitlines()
    trip = next(event for event in map(json.loads, events) if event["type"] == "trip")
    inception = Path("shot.cfg").read_text().splitlines()[-5].rpartition(":")[2]
    assert 1e3 * (trip["offset_s"] - float(inception)) == pytest.approx(float(row["operate_ms"]), abs=0.01)
    assert Path("shot.html").exists()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--out out --test speed", "operate_time"),
        ("--out out --compare fourier", "least_squares"),
        ("--out out --tolerance reach=1", "overreach_pct"),
        ("--out out --tolerance operate_ms", "NAME=NUMBER"),
        ("--out out --tolerance operate_ms=nan", "operate_ms"),
        ("--out out --sir 0", "--sir"),
        ("--out out --url ftp://127.0.0.1", "http://"),
        ("--out s.json", "cannot be written"),
    ],
)
def test_bad_options_are_named_before_any_shot(rl_relay, options, named):
    error = rl_relay(f"{CAMPAIGN} {options}", status=2).err
    assert named in error and len(error.splitlines()) == 1
    assert [path.name for path in Path().iterdir()] == ["s.json"]
