"""Several nodes as one service. Only `routes` is imported without --nats."""
