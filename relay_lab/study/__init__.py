"""The error study that the paper calls for. Every estimate in it comes from a running `Relay`."""
