"""Background traffic, and the bounds that it allows."""
