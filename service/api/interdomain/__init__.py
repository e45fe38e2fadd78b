"""Peers, and paths across domains."""
