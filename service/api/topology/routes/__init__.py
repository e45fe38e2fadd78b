"""Nodes, links, whole networks, files and changes."""

from fastapi import APIRouter

from service.api.topology.routes import changes, imports, networks

router = APIRouter()
for _part in (networks.router, changes.nodes, changes.links, changes.router, imports.router):
    router.include_router(_part)
