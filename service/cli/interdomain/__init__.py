"""Peers, and paths across domains."""

from service.cli.interdomain.chains import app

__all__ = ["app"]
