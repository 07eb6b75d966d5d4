"""The walk-through's commands, taken from the page, print what it says."""

import re
import shlex
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]


def is_among(shown, printed):
    """Whole lines, in order. Spacing is free, and … stands for any text."""
    lines = iter(" ".join(line.split()) for line in printed.splitlines())
    patterns = (".*".join(map(re.escape, " ".join(line.split()).split("…"))) for line in shown.splitlines())
    return all(any(re.fullmatch(pattern, line) for line in lines) for pattern in patterns)


def test_each_step_prints_what_the_page_shows(rl_relay, tmp_path, caplog):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    page = (ROOT / "docs/walkthrough.md").read_text(encoding="utf-8")
    steps = re.findall(r"```sh\n([^`]*)```\s*```text\n([^`]*)```", page)
    assert len(steps) == page.count("```sh") > 0
    for commands, shown in steps:
        printed = ""
        for command in commands.splitlines():
            program, *arguments = shlex.split(command)
            if program == "rl-relay":
                caplog.clear()  # under pytest, logged warnings go here and not to standard error
                run = rl_relay("", *arguments)
                printed += "\n".join([*caplog.messages, run.err, run.out])
            else:
                subprocess.run(command, shell=True, check=True)
        assert is_among(shown, printed), f"{commands}\nprinted\n{printed}"
    written = re.findall(r"results/[\w/]+\.(?:html|csv)", page)
    assert written and [name for name in written if not (tmp_path / name).is_file()] == []
