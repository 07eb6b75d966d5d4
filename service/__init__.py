"""The application. It is used through its commands and routes, and has no public Python names."""

__all__: list[str] = []
