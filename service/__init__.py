"""The application. It is used through the `rl-relay` commands and its routes, and has no public Python names."""

__all__: list[str] = []
