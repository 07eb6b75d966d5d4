"""Files from before records held the situation. The product of today must never write them anew.

`serve` and `backup` of commit 2abbb3e wrote `data/`, `backup.json` and the JetStream store `nats/`. The
relay `bay1` had the settings below, and was sent `waveforms.fault()` as sampled values.
"""

import shutil
from pathlib import Path

from tests.documents import settings_document

EARLIER_SETTINGS = settings_document(recorder={"pre_fault_s": 0.1, "post_fault_s": 0.1})


def unpack_earlier_files(folder):
    shutil.unpack_archive(Path(__file__).with_suffix(".zip"), folder)
