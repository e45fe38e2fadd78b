"""The papers' blocking experiments."""
