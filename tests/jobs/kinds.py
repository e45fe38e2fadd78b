"""Kinds of job for the tests."""

import math
from pathlib import Path

from service import runtime, worker
from service.model.errors import Unavailable
from service.operations.jobs import enqueue
from tests.jobs import computations


def echo(context, params):
    return params


def count(context, params):
    with Path(params["file"]).open("a") as file:
        file.write(f"{context.id}\n")
    return {}


def squares(context, params):
    return {"squares": context.map(computations.square, params["numbers"])}


def hold(context, params):
    context.stage("holding", until=0.8)
    return {"pid": context.run(computations.hold, params["folder"], worker.report_progress)}


def hang(context, params):
    """Only the first time."""
    if not any(Path(params["folder"]).glob("pid-*")):
        context.run(computations.hang, params["folder"])
    return {}


def commit(context, params):
    """Waits on its own thread, deaf to a cancellation, and then makes a change: it queues a job."""
    folder = params["folder"]
    try:
        computations.hold(folder, lambda *_: None)
        with context.networks.database.write() as writer:
            context.finish(writer, {"from": "finish"})
            enqueue(writer, "test-echo", {})
            writer.commit()
    finally:
        Path(folder, "over").touch()
    return {"from": "return"}


def odd(context, params):
    if params["what"] == "outage":
        raise Unavailable("database_unavailable", "the database is unavailable")
    return {"infinite": {"bound": math.inf}, "object": {"bound": object()}, "list": []}[params["what"]]


runtime.JOBS.update({f"test-{job.__name__}": job for job in (echo, count, squares, hold, hang, commit, odd)})
runtime.JOBS["test-urgent"] = squares
runtime.URGENT_JOBS.add("test-urgent")
