"""The protection functions: whether an estimate that the situation admits is a fault to clear."""
