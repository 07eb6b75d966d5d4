"""Runs in the image's build: compiles every kernel, and writes the example's settings to the file named."""

import json
import sys
from pathlib import Path

from relay_core import Relay
from relay_lab.model.simulation import warm_up
from schemas.settings import Settings
from schemas.sv import SvStream
from service.base.example_line import EXAMPLE_SETTINGS
from service.relays import stuck_loop

Relay.warm_up()
SvStream.warm_up()
stuck_loop.warm_up()
warm_up(Settings.model_validate(EXAMPLE_SETTINGS).to_config())
Path(sys.argv[1]).write_text(json.dumps(EXAMPLE_SETTINGS, indent=2))
