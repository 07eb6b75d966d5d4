"""The fast path: a fit over a window that grows from the start of a disturbance."""
