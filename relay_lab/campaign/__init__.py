"""Automatic relay tests: a plan of checks, a bench that fires their shots, and the verdicts."""
