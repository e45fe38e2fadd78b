"""Demands, plans and the splits in force."""

from fastapi import APIRouter

from service.api.rebalancing.routes import demands, plans

router = APIRouter()
for _part in (demands, plans):
    router.include_router(_part.router)
