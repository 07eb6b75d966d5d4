"""IEC 61850-8-1 GOOSE: the PDU, and the rules of publishing and subscribing. The caller brings the clock."""

from schemas.goose.pdu import GoosePdu, encode_goose, parse_goose
from schemas.goose.publication import Publication
from schemas.goose.subscription import Subscription
from schemas.goose.values import Bits, Value

__all__ = ["Bits", "GoosePdu", "Publication", "Subscription", "Value", "encode_goose", "parse_goose"]
