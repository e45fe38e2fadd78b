"""Nodes, links, whole networks, files and changes."""

from fastapi import APIRouter

from service.api.topology.routes import changes, imports, links, networks, nodes

router = APIRouter()
for _part in (networks, nodes, links, changes, imports):
    router.include_router(_part.router)
