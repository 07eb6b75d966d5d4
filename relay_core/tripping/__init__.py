"""From verdicts to a trip and its report."""
