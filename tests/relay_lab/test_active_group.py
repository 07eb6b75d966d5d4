"""Setting groups in the commands."""

import json
from pathlib import Path

from tests.documents import settings_document


def test_commands_use_the_file_s_active_group(rl_relay):
    groups = {"2": {"zones": [{"reach_pct": 110, "resistive_reach_ohm": 30}]}}
    rl_relay("simulate --settings s.json --fault AG --position 0.95 --out shot.cfg")
    for number, zone in ((1, 2), (2, 1)):
        Path("s.json").write_text(json.dumps(settings_document(groups=groups, active_group=number)))
        assert f"Tripped in zone {zone}" in rl_relay("replay shot.cfg --settings s.json").out
