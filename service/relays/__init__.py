"""The running relays, whatever feeds them."""
