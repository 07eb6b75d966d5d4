"""What the tests of access share."""

import json
import os
import subprocess

from websockets.exceptions import InvalidStatus

from tests.running_service import DEADLINE_S, RL_RELAY

TOKENS = {"viewer": "v+iew/er=?>>~1", "stream": "stream-7f3a9c", "engineer": "engineer-51be02"}
PARTNER = "https://scada.lab.example"


def bearer(role):
    return {"Authorization": f"Bearer {TOKENS[role]}"} if role else {}


def handshake(service, route, relay="bay", **options):
    """The status that answers a WebSocket's handshake."""
    try:
        with service.connect(relay, route, **options):
            return 101
    except InvalidStatus as refusal:
        assert json.loads(refusal.response.body)["status"] == refusal.response.status_code
        return refusal.response.status_code


def run(*arguments, **variables):
    command = [*RL_RELAY, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=5 * DEADLINE_S, env=os.environ | variables
    )
