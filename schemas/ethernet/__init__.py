"""Ethernet frames that carry sampled values or GOOSE."""

from typing import TYPE_CHECKING

from schemas.ethernet.frames import GOOSE_ETHERTYPE, SV_ETHERTYPE, Frame, frame_header, split_frame
from schemas.moved import moved_to

__all__ = ["GOOSE_ETHERTYPE", "SV_ETHERTYPE", "Frame", "Link", "frame_header", "split_frame"]

if not TYPE_CHECKING:  # or any wrong name would pass the type check
    __getattr__ = moved_to("relay_lab.host.link", "Link")
