"""Who may call what: tokens, roles, and the Host and Origin headers."""

from fastapi import FastAPI, Request, Response

from service.api.access import routes
from service.api.access.denial import Denied
from service.api.access.gate import Gate
from service.api.access.hosts import Hosts
from service.api.access.keyring import Keyring
from service.api.access.routes import declare_access


def install(app: FastAPI) -> None:
    settings = app.state.settings
    keyring = Keyring(app.state.networks.database, settings.require_tokens)
    app.include_router(routes.router)
    # The gate is built when the application starts, and so sees the routes that are added after this.
    hosts = Hosts(settings.host, settings.allowed_hosts)
    app.add_middleware(Gate, routes=app.routes, keyring=keyring, hosts=hosts)
    app.exception_handler(Denied)(_from_denial)
    undeclared = app.openapi
    app.openapi = lambda: declare_access(undeclared())  # type: ignore[method-assign]


async def _from_denial(_: Request, denied: Denied) -> Response:
    return denied.response
