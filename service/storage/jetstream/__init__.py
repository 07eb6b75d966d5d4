"""The store that several nodes share, on NATS JetStream. Only a node with --nats imports it."""
