"""What `rl-relay simulate` does: from options to a scenario, and from there to a file or to streams."""
