"""schemathesis against the service's own OpenAPI document.

For a longer run: FUZZ_EXAMPLES=50 FUZZ_SEED=2 pytest -s --timeout 0 tests/service/test_openapi.py
"""

import os
import subprocess
import sys
from pathlib import Path

from tests.documents import settings_document
from tests.running_service import running_service
from tests.service.waveforms import as_pdus, fault

# Most requests name a relay and a record that exist, so that they get past the 404.
CONFIG = """
[dictionaries]
relays = {{ values = ["tripped"] }}
records = {{ values = ["{record}"] }}

[parameters]
"path.id" = {{ dictionary = "relays", probability = 0.8 }}
"path.record" = {{ dictionary = "records", probability = 0.8 }}
"""


def test_no_request_gives_a_server_error(tmp_path):
    with running_service("--simulated-faults") as service:
        service.put("tripped", settings_document())
        service.stream("tripped", as_pdus(fault()))
        (tmp_path / "schemathesis.toml").write_text(CONFIG.format(record=service.get("records")[0]["id"]))
        longer = "FUZZ_EXAMPLES" in os.environ
        command = [
            *(Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"),
            *("--checks", "not_a_server_error", "--generation-database", "none", "--no-color"),
            *("--phases", "examples,coverage,fuzzing" if longer else "examples,fuzzing"),
            *(
                "--max-examples",
                os.environ.get("FUZZ_EXAMPLES", "5"),
                "--seed",
                os.environ.get("FUZZ_SEED", "1"),
            ),
            *("--request-timeout", "120", "--suppress-health-check", "all"),
            *("--exclude-path", "/api/v1/events/stream"),  # its answer has no end
        ]
        # Deleting comes last, or the other routes would find no relay.
        for methods in ("--exclude-method", "--include-method"):
            done = subprocess.run(
                [*command, methods, "DELETE"], cwd=tmp_path, env=os.environ | {"NO_PROXY": "*"}
            )
            assert done.returncode == 0, service.log_path.read_text()[-3000:]
        assert "Traceback" not in service.log_path.read_text()
