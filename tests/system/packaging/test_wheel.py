"""The wheel, built offline and installed outside the checkout, beside the dependencies already here."""

import os
import sqlite3
import subprocess
import sys
import sysconfig
import time
from contextlib import closing, suppress

import pytest

from api_schemas import Client, ClientError, Node, Topology
from tests.support.server import ROOT, free_port

# The installed command, less the compilation of the search, which a new folder would pay for again.
WITHOUT_COMPILING = """
import runpy, service.worker
service.worker.warm_up = lambda: None
runpy.run_path("bin/pathbound", run_name="__main__")
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    dist, target = tmp_path_factory.mktemp("dist"), tmp_path_factory.mktemp("installed")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", dist], cwd=ROOT, check=True
    )
    install = ["install", "--no-deps", "--no-index", "--no-compile", "--target", target, *dist.glob("*.whl")]
    subprocess.run([sys.executable, "-m", "pip", "--disable-pip-version-check", *install], check=True)
    return target


def modules(folder):
    return {path.relative_to(folder) for path in folder.rglob("*.py")}


def test_the_wheel_holds_the_product_and_nothing_else(installed):
    top = {path.name for path in installed.iterdir() if path.suffix != ".dist-info"}
    assert top == {"api_schemas", "bin", "service"}
    assert (installed / "api_schemas/py.typed").exists()
    assert modules(installed / "api_schemas") == modules(ROOT / "api_schemas")
    assert modules(installed / "service") >= modules(ROOT / "service")
    assert modules(installed / "service/_migrations") == modules(ROOT / "migrations")


def test_the_installed_server_migrates_and_answers(installed, tmp_path):
    port, database = free_port(), tmp_path / "new.db"
    # With -S no .pth file is read, so the checkout's editable install cannot fill a gap in the wheel.
    command = [sys.executable, "-S", "-c", WITHOUT_COMPILING, "serve"]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(installed), sysconfig.get_path("purelib")]),
        "PATHBOUND_HOST": "127.0.0.1",
        "PATHBOUND_PORT": str(port),
        "PATHBOUND_DATABASE_URL": f"sqlite:///{database}",
    }
    with (
        subprocess.Popen(command, cwd=installed, env=environment) as server,
        Client(f"http://127.0.0.1:{port}") as client,
    ):
        try:
            give_up = time.monotonic() + 120
            while server.poll() is None and time.monotonic() < give_up:
                with suppress(ClientError):
                    client.health()
                    break
                time.sleep(0.1)
            client.networks.put("lab", Topology(nodes=[Node(id="a")], links=[]))
            assert [node.id for node in client.nodes.list("lab")] == ["a"]
        finally:
            server.kill()
    with closing(sqlite3.connect(database)) as connection:
        assert len(connection.execute("SELECT * FROM alembic_version").fetchall()) == 1
