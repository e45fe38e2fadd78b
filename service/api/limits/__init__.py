"""Limits on what one request may ask of the service. docs/limits.md lists them."""

from fastapi import FastAPI

from service.api.limits.bodies import BodyLimitMiddleware


def install(app: FastAPI) -> None:
    app.add_middleware(BodyLimitMiddleware, settings=app.state.settings)
