"""MMS. The service hands readings to a process of its own, `server`, which alone talks to the clients."""
