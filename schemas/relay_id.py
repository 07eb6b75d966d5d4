"""What a relay's id may be, as a regular expression."""

RELAY_ID = "[A-Za-z0-9_-]{1,64}"
