"""Demands, plans and the splits in force."""
