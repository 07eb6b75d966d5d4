"""The receiving thread's work: from a frame to its GOOSE without the interpreter."""
