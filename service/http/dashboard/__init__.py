"""The page at /, and the routes that only it uses. They are no part of the public API."""
