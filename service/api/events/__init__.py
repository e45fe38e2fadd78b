"""A network's log."""
