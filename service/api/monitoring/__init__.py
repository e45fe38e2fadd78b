"""What an operator watches: readiness, metrics and logs."""

from functools import partial

from fastapi import FastAPI
from uvicorn.config import LOGGING_CONFIG

from service.api.monitoring import logs, routes
from service.api.monitoring.metrics import Metrics
from service.api.monitoring.middleware import MonitoringMiddleware
from service.api.monitoring.routes import SharedCall
from service.operations.admin.census import check_database, take_census

_READY_SECONDS = 2
_SCRAPE_SECONDS = 8  # Prometheus gives up at 10


def install(app: FastAPI) -> None:
    state = app.state
    state.metrics = Metrics(app.version)
    state.check_database = SharedCall(partial(check_database, state.networks), _READY_SECONDS)
    state.take_census = SharedCall(
        partial(take_census, state.networks, state.settings.metrics_networks), _SCRAPE_SECONDS
    )
    app.include_router(routes.router)
    app.add_middleware(MonitoringMiddleware, metrics=state.metrics)
    # uvicorn applies this as it starts, so a program that only embeds the application keeps its own logging.
    LOGGING_CONFIG.update(logs.configuration(state.settings))
