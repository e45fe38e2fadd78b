"""Run the service."""

import asyncio
import gc
import logging
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

import uvicorn
from fastapi import FastAPI

from service.api.access import exposure
from service.api.app import create_app
from service.api.settings import Settings
from service.model.errors import PathboundError
from service.operations.jobs.runner import Runner

_STALLED_SECONDS = 2
_YOUNG_OBJECTS = 7_000
"""Between garbage collections. Requests under way hold more than Python's 700, and none of it is garbage."""
_TURN_SECONDS = 0.0005
"""How long a busy thread keeps the interpreter from others. A small request has to wait for it many times."""


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, jobs: Runner | None) -> None:
        super().__init__(config)
        self._jobs = jobs

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        if self._jobs:
            self._jobs.stopping = True  # requests that wait for a job or an event end now
        super().handle_exit(sig, frame)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        cutting = asyncio.create_task(self._cut_off_stalled_clients())
        try:
            await super().shutdown(sockets)
        finally:
            cutting.cancel()

    async def _cut_off_stalled_clients(self) -> None:
        """One that has stopped reading, as a suspended follower has, would hold up the exit for ever."""
        unsent: dict[object, int] = {}
        while True:
            before = unsent
            unsent = {each: each.transport.get_write_buffer_size() for each in self.server_state.connections}
            for each in list(self.server_state.connections):
                if unsent[each] and unsent[each] == before.get(each):
                    each.transport.abort()
            await asyncio.sleep(_STALLED_SECONDS)


def serve(settings: Settings, application: Callable[[Settings], FastAPI] = create_app) -> None:
    """Block until a signal. Raises `PathboundError` if the address, certificate or database cannot be used.

    The port is bound first, to fail early, but takes no connection until requests can be served.
    """
    with _explaining_address(settings):
        family, kind, protocol, _, address = socket.getaddrinfo(
            settings.host, settings.port, type=socket.SOCK_STREAM
        )[0]
    if settings.tls_cert_file is not None:
        exposure.check_certificate(settings.tls_cert_file, settings.tls_key_file)
    settings = exposure.guarded(settings, str(address[0]))
    with _explaining_address(settings):
        listener = socket.socket(family, kind, protocol)
    with listener, suppress(KeyboardInterrupt):
        with _explaining_address(settings):
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(address)
        app = application(settings)
        config = uvicorn.Config(
            app, access_log=False, ssl_certfile=settings.tls_cert_file, ssl_keyfile=settings.tls_key_file
        )
        gc.collect()
        gc.freeze()  # the libraries stay for good, so later collections need not walk them
        gc.set_threshold(_YOUNG_OBJECTS, 1)
        sys.setswitchinterval(_TURN_SECONDS)
        with _explaining_address(settings):
            listener.listen(config.backlog)
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        scheme = "https" if config.is_ssl else "http"
        logging.getLogger("uvicorn.error").info(
            "Pathbound is at %s://%s:%d/docs", scheme, host, settings.port
        )
        jobs = getattr(app.state, "jobs", None)  # a benchmark's bare application has none
        try:
            _Server(config, jobs).run([listener])
        finally:
            if jobs:
                jobs.stop()  # a second Ctrl-C skips the application's own shutdown


@contextmanager
def _explaining_address(settings: Settings) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise PathboundError(
            "cannot_listen",
            f"cannot listen on {settings.host} port {settings.port}: {reason};"
            " choose another --host or --port",
        ) from error
