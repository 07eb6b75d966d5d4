"""The test lab. It is used through the `rl-relay` commands, and has no public Python names."""

__all__: list[str] = []
