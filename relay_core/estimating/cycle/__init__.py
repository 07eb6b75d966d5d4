"""The dependable path: a fit over the last cycle, which needs no clean disturbance."""
