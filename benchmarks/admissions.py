"""Durable admissions over HTTP, against a bare FastAPI route that commits one row.

Each server is one process, started by the code behind `pathbound serve`, and both use one database through
the same engine settings: a pool of connections, and commits that wait for the disk. The bare route parses
the same body and runs one autocommitted INSERT. On SQLite its threads take turns on a lock, which is faster
than SQLite's own waiting. Pathbound admits flows between random nodes of Abilene (`wfq`, 400 Gbit/s), with
1 to 10 Mbit/s, bursts of 3 to 100 packets and deadlines of 30 to 60 ms.

16 clients on kept-alive loopback connections each wait for an answer before they ask again. After a warm-up,
the servers take short rounds in turn, and the figure is the median of the rounds' ratios. Every answer must
be a 201, and afterwards every flow and every row must be in the database.
"""

import random
import threading
from contextlib import nullcontext
from statistics import median
from time import perf_counter, process_time
from types import SimpleNamespace

from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import Column, MetaData, Table, Text, event, func, insert, select

from api_schemas import Client
from benchmarks.backends import on_each_database
from benchmarks.http_load import encode_post, rate_of, served
from service.api.app import create_app
from service.formats.topohub import load_topohub
from service.store.db.engines import open_engine

CLIENTS = 16
ROUND = 600
BARE = Table("bare", MetaData(), Column("id", Text, primary_key=True), Column("body", Text))


class Row(BaseModel):
    id: str
    source: str
    destination: str
    rate_bps: int
    burst_bytes: int
    deadline_ms: float


def bare_app(settings):
    engine = open_engine(settings.database_url)
    if engine.dialect.name == "postgresql":  # SQLite's connections autocommit as they are
        event.listen(engine, "connect", lambda connection, _: connection.set_autocommit(True))
    BARE.create(engine)
    statement = insert(BARE)
    turn = threading.Lock() if engine.dialect.name == "sqlite" else nullcontext()
    app = FastAPI()
    app.state.jobs = SimpleNamespace(stop=lambda: None)  # the server stops its application's jobs

    @app.post("/v1/networks/bench/flows", status_code=201)
    def commit_row(row: Row):
        with turn, engine.connect() as connection:
            connection.execute(statement, {"id": row.id, "body": row.model_dump_json()})
        return {"id": row.id}

    return app


def committed_rows(url):
    engine = open_engine(url)
    with engine.connect() as connection:
        rows = connection.scalar(select(func.count()).select_from(BARE))
    engine.dispose()
    return rows


def random_admission(nodes, rng):
    source, destination = rng.sample(nodes, 2)
    body = {
        "id": f"{rng.getrandbits(128):032x}",
        "source": source.id,
        "destination": destination.id,
        "rate_bps": rng.randint(10**6, 10**7),
        "burst_bytes": 1500 * rng.randint(3, 100),
        "deadline_ms": rng.uniform(30, 60),
    }
    return encode_post("/v1/networks/bench/flows", body)


def compare(backend, url, rounds):
    rng, topology = random.Random(1), load_topohub("sndlib/abilene", 400 * 10**9)
    loads = [[random_admission(topology.nodes, rng) for _ in range(ROUND)] for _ in range(1 + rounds)]
    with (
        served(create_app, url) as ours,
        served(bare_app, url) as bare,
        Client(f"http://127.0.0.1:{ours}") as client,
    ):
        client.networks.put("bench", topology)
        started, cpu_before = perf_counter(), process_time()
        rates = [(rate_of(ours, load, CLIENTS), rate_of(bare, load, CLIENTS)) for load in loads][1:]
        busy = (process_time() - cpu_before) / (perf_counter() - started)
        audit = client.networks.audit("bench")
    if not (audit.ok and audit.flows == committed_rows(url) == len(loads) * ROUND):
        raise RuntimeError(f"not all that was answered is stored: {committed_rows(url)} rows, and {audit}")
    ratios = [admissions / rows for admissions, rows in rates]
    admissions, rows = map(median, zip(*rates, strict=True))
    print(
        f"{backend}: {admissions:,.0f} admissions/s against {rows:,.0f} rows/s, {median(ratios):.2f}×"
        f" (target: at least 0.9×); rounds from {min(ratios):.2f}× to {max(ratios):.2f}×;"
        f" the clients took {busy:.0%} of a core"
    )


def run(quick: bool) -> None:
    on_each_database(lambda backend, url: compare(backend, url, 3 if quick else 11))


if __name__ == "__main__":
    run(quick=False)
