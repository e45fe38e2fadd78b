"""Peers, the links between domains, and chains."""

from service.api.interdomain.routes.chains import router

__all__ = ["router"]
