"""Conditions under which an impedance inside a zone is no fault."""
