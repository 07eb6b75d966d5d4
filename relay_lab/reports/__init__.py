"""Self-contained HTML reports: one page style, one figure style, and the drawing of a record."""
