"""What any part of the service may use."""
