"""SCL, the configuration language of IEC 61850: other devices' streams in, the relay's own model out."""

from schemas.scl.reader import Scl, SvDefinition, parse_scl

__all__ = ["Scl", "SvDefinition", "parse_scl"]
