"""A test set's plans: shots at points of the R-X plane, sequences of phasor states, and ramps."""
