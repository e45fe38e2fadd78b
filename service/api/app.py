"""Assemble the application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool

from api_schemas import Health
from service.api import access, console, limits, monitoring, pcep
from service.api.announcements import routes as announcements
from service.api.devices import routes as devices
from service.api.events import routes as events
from service.api.flows import routes as flows
from service.api.flows.groups import AdmissionGroups
from service.api.http import problems
from service.api.http.raw_path import RawPathMiddleware
from service.api.interdomain import routes as interdomain
from service.api.jobs import routes as jobs
from service.api.rebalancing import routes as rebalancing
from service.api.settings import Settings
from service.api.topology import routes as topology
from service.api.traffic import routes as traffic
from service.pcep import listener
from service.runtime import Runtime

_DESCRIPTION = """Computes and reserves paths, with a rate on every link, that guarantee a flow's delay.

Every quantity names its unit. Errors are RFC 9457 problem documents with a stable `code`.
The examples work against the network that `make demo` loads."""


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        return self.openapi_schema or problems.declare_media_type(super().openapi())


def create_app(settings: Settings) -> FastAPI:
    """Returns once the database is migrated and the search is warm."""
    runtime = Runtime(settings)
    routers = listener.open_listener(
        runtime.networks, settings, settings.host, settings.time_budget_ms / 1000
    )

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            await run_in_threadpool(runtime.start)
            if routers:
                routers.start()
            yield
        finally:
            if routers:
                routers.stop()
            runtime.stop()

    app = _Application(
        title="Pathbound",
        version=_version(),
        description=_DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings
    app.state.networks = runtime.networks
    app.state.search_slots = runtime.search_slots
    app.state.admission_groups = AdmissionGroups()
    app.state.jobs = runtime.runner
    app.add_middleware(RawPathMiddleware)
    problems.install(app)
    for feature in (
        flows,
        topology,
        devices,
        jobs,
        traffic,
        announcements,
        interdomain,
        rebalancing,
        events,
        pcep,
    ):
        app.include_router(feature.router)
    console.install(app)
    for layer in (limits, access, monitoring):  # from the inside out
        layer.install(app)

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz", tags=["Service"])
    async def health() -> Health:
        """Answers once the database is migrated and the search is compiled."""
        return Health(status="ok", version=app.version)

    return app


def _version() -> str:
    try:
        return version("pathbound")
    except PackageNotFoundError:
        return "unknown"
