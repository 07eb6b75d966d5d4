"""A stale cache cannot be run."""

import os
import subprocess
import sys

CALLER = """
from relay_core.base.compiling import kernel
from callee import answer

@kernel
def ask():
    return answer()

print(ask(), sum(ask.stats.cache_hits.values()))
"""


def test_a_change_in_a_stage_in_another_file_is_compiled(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)

    def run(answer):
        callee = f"from relay_core.base.compiling import stage\n@stage\ndef answer():\n    return {answer}\n"
        (tmp_path / "callee.py").write_text(callee)
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output(
            [sys.executable, "caller.py"], cwd=tmp_path, env=environment, text=True
        )

    assert [run(1), run(1), run(2)] == ["1 0\n", "1 1\n", "2 0\n"]
