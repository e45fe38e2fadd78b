"""A real Dask scheduler and worker, started as an operator would, on loopback and without dashboards."""

import subprocess
import sys

from tests.support.server import ROOT, free_port, stop
from tests.support.waiting import eventually

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.port = free_port()
        self.address = f"tcp://127.0.0.1:{self.port}"
        self._folder = folder
        self._processes = []

    def start_scheduler(self):
        self.scheduler = self._start("Scheduler at", "scheduler", "--port", str(self.port))

    def start_worker(self):
        """With a nanny, as by default."""
        options = ["--nthreads", "3", "--local-directory", str(self._folder), "--death-timeout", "60"]
        self.worker = self._start("Registered to", "worker", self.address, *options)

    def close(self):
        for process in reversed(self._processes):
            stop(process)

    def _start(self, ready, *arguments):
        log = self._folder / f"{len(self._processes)}.log"
        with log.open("w") as file:
            command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
            self._processes.append(process := subprocess.Popen(command, cwd=ROOT, stdout=file, stderr=file))
        eventually(lambda: ready in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        return process
