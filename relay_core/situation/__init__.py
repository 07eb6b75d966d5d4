"""Detectors give evidence, `naming` makes one situation of it, and `table` says what may act there."""
