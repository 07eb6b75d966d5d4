"""The relays' part in a station: raw Ethernet, binary inputs and outputs, and logical nodes."""
