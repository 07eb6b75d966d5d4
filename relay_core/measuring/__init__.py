"""From samples to rows of the line's equation, and the paper's estimators."""
