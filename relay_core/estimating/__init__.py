"""From rows to each loop's resistance, inductance, error bound and direction."""
