"""A server process that is cheap to start again.

It is forked from one that has imported the libraries, and has never seen a database or a request.
"""

import multiprocessing
from importlib import import_module

import httpx

from tests.support.server import free_port
from tests.support.waiting import eventually

_PRELOADED = "tests.system.replicas.preloaded"


class Server:
    def __init__(self, database_url, folder):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.process = None
        self._arguments = ["--port", str(self.port), "--database-url", database_url]
        self._log = folder / f"{self.port}.log"

    def start(self):
        """Does not wait, and does nothing if it is running."""
        if self.process is None or not self.process.is_alive():
            context = multiprocessing.get_context("forkserver")
            context.set_forkserver_preload(["pytest", __name__, _PRELOADED])
            self.process = context.Process(target=_serve, args=(self._arguments, self._log))
            self.process.start()

    def assert_alive(self):
        assert self.process.is_alive(), self._log.exists() and self._log.read_text()

    def wait_until_ready(self, client):
        def ready():
            self.assert_alive()
            try:
                return client.get("/healthz").is_success
            except httpx.TransportError:
                return False

        eventually(ready, 180)

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.join()


def _serve(arguments, log):
    import_module(_PRELOADED).serve(arguments, log)
