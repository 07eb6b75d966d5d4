"""What the line's two ends tell each other."""
