"""The papers' blocking experiments."""

from service.cli.simulate.command import app

__all__ = ["app"]
