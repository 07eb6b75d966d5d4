"""The service's log, in a process of its own."""

import json
import subprocess
import sys
from datetime import UTC, datetime

from tests.running_service import DEADLINE_S


def logging_process(form, statements, **pipes):
    script = f"""
import logging, sys
from service.base.logs import start_logging
start_logging("debug", {form!r})
log = logging.getLogger("service.test")
{statements}
"""
    return subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True, **pipes)


def lines_of(form, statements):
    return logging_process(form, statements).communicate(timeout=DEADLINE_S)[1].splitlines()


def test_json_has_the_fields_and_the_exception_on_one_line():
    [line] = lines_of(
        "json", 'log.error("a\\nb", extra={"relay": "bay", "level": 3}, exc_info=KeyError("k"))'
    )
    entry = json.loads(line)
    assert datetime.fromisoformat(entry.pop("time")).tzinfo == UTC
    assert entry == {
        "level": "error",
        "logger": "service.test",
        "message": "a\nb",
        "exception": "KeyError: 'k'",
        "relay": "bay",
    }


def test_users_text_cannot_forge_a_line():
    [line] = lines_of("text", 'log.info("%s", "a\\nERROR \\x1b[2J", extra={"path": "/x\\ny"})')
    assert line.endswith(r"""INFO 'a\nERROR \x1b[2J' path="/x\ny" """.strip())


def test_libraries_stay_quiet_at_debug():
    assert lines_of("text", 'logging.getLogger("websockets").info("Authorization: Bearer x")') == []


def test_a_log_that_nobody_reads_holds_up_nothing_and_counts_what_it_drops():
    statements = 'for n in range(15_000): log.info("line")\nprint("done", flush=True)\nsys.stdin.read()'
    with logging_process("text", statements, stdout=subprocess.PIPE, stdin=subprocess.PIPE) as process:
        assert process.stdout.readline() == "done\n"
        written = 0
        while (line := process.stderr.readline()).endswith("INFO line\n"):
            written += 1
    assert f"WARNING {15_000 - written} lines were dropped" in line
