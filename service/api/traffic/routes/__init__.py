"""Traces, traffic models and bounds."""

from fastapi import APIRouter

from service.api.traffic.routes import bounds, models, traces

router = APIRouter()
for _part in (traces, models, bounds):
    router.include_router(_part.router)
