"""Demands, and the plans that spread them."""
