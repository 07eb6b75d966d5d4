"""SCL, the configuration language of IEC 61850: other devices' streams in, the relay's own model out."""

from schemas.scl.icd import encode_icd
from schemas.scl.importing import settings_patch
from schemas.scl.reader import Scl, parse_scl
from schemas.scl.subscription import stream_patch

__all__ = ["Scl", "encode_icd", "parse_scl", "settings_patch", "stream_patch"]
