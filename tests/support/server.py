"""A real `pathbound serve` process on loopback."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx

ROOT = Path(__file__).resolve().parents[2]
_START_SECONDS = 180  # the first start compiles the search


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def clean_environment() -> dict[str, str]:
    """This process's, without the settings of whoever runs the tests."""
    return {name: value for name, value in os.environ.items() if not name.startswith("PATHBOUND_")}


def connect(url: str, **options) -> httpx.Client:
    """A client of a real server, which ignores any proxy in the environment."""
    return httpx.Client(base_url=url, trust_env=False, timeout=120, **options)


@contextmanager
def server_process(database_url: str, module="service.cli.main") -> Iterator[tuple[subprocess.Popen, str]]:
    """Yield the process and base URL of a server that is ready, and kill it afterwards."""
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    command = [sys.executable, "-m", module, "serve", "--port", str(port), "--database-url", database_url]
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(command, cwd=ROOT, env=clean_environment(), stdout=log, stderr=log) as process,
    ):
        try:
            if not _becomes_ready(process, url):
                log.seek(0)
                raise RuntimeError(f"the server did not start:\n{log.read()}")
            yield process, url
        finally:
            process.kill()


@contextmanager
def live_server(database_url: str) -> Iterator[str]:
    """Yield the base URL of a server that is ready, and let it shut down afterwards."""
    with server_process(database_url) as (process, url):
        try:
            yield url
        finally:
            stop(process)


def stop(process: subprocess.Popen) -> None:
    process.terminate()
    try:
        process.wait(15)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _becomes_ready(process: subprocess.Popen, url: str) -> bool:
    give_up = time.monotonic() + _START_SECONDS
    with httpx.Client(trust_env=False) as client:
        while process.poll() is None and time.monotonic() < give_up:
            try:
                if client.get(f"{url}/healthz").status_code == 200:
                    return True
            except httpx.TransportError:
                pass
            time.sleep(0.1)
    return False
