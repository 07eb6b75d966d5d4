"""From estimates to a trip and its report."""
