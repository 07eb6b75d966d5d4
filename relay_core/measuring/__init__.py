"""From samples to rows of the line's equation, phasors, and the change that a disturbance makes."""
