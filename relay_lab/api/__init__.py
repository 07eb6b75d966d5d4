"""The functions that `relay_lab` offers to programs."""
