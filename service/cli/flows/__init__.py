"""Guaranteed flows."""
