"""Ethernet frames that carry sampled values or GOOSE, and the socket that moves them."""

from schemas.ethernet.frames import GOOSE_ETHERTYPE, SV_ETHERTYPE, Frame, frame_header, split_frame
from schemas.ethernet.link import Link

__all__ = ["GOOSE_ETHERTYPE", "SV_ETHERTYPE", "Frame", "Link", "frame_header", "split_frame"]
