"""The transient model of a line, its sources, its faults and its instrument transformers."""
