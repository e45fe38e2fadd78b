import asyncio
import io
import json
import logging
import threading
import time

import pytest
from prometheus_client.parser import text_string_to_metric_families

from service.api.monitoring.logs import REQUESTS, BatchingHandler, JsonFormatter, TextFormatter
from service.api.monitoring.routes import SharedCall
from service.model.errors import Unavailable
from service.operations.admin.census import take_census
from tests.admin.commands import run
from tests.support.api import chain, flow, ok, problem, service

NET = "/v1/networks/net"


@pytest.fixture
def log(caplog):
    """Call it with a formatter, for the stream that the service's records then go to."""
    handler, logger = logging.StreamHandler(io.StringIO()), logging.getLogger("service")
    caplog.set_level(logging.INFO, "service")
    logger.addHandler(handler)
    yield lambda formatter: handler.setFormatter(formatter) or handler.stream
    logger.removeHandler(handler)


def scrape(client):
    """By the name, then the labels' values in the order of their names."""
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {
        (
            each.name.removeprefix("pathbound_"),
            *(each.labels[name] for name in sorted(each.labels)),
        ): each.value
        for family in families
        for each in family.samples
    }


def test_metrics_say_what_happened(database_url):
    with service(database_url) as client:
        ok(client.put(NET, json=chain(reservable_bps=10**8)), 201)
        first = ok(client.post(f"{NET}/flows", json=flow(id="one")), 201)
        ok(client.post(f"{NET}/flows", json=flow(id="one")))
        ok(client.post(f"{NET}/flows?dry_run=true", json=flow()))
        ok(client.post(f"{NET}/flows", json={}), 422)
        code = ok(client.post(f"{NET}/flows", json=flow(deadline_ms=1)), 409)["code"]
        members = [flow(destination="b"), flow(deadline_ms=1)]
        batch = ok(client.post(f"{NET}/batches", json={"mode": "as_many_as_fit", "flows": members}), 201)
        job = ok(client.post(f"{NET}/reoptimizations?dry_run=true"), 202)
        ok(client.get(f"/v1/jobs/{job['id']}", params={"wait_s": 60}))
        solve_ms = first["solve_ms"] + batch["items"][0]["flow"]["solve_ms"]
        expected = {
            ("admissions_total", "admitted"): 2,
            ("admissions_total", "existing"): 1,
            ("admissions_total", "refused"): 2,
            ("admissions_total", "invalid"): 1,
            ("admissions_total", "error"): 0,
            ("refusals_total", code): 2,
            ("solve_duration_seconds_count",): 2,
            ("solve_duration_seconds_sum",): pytest.approx(solve_ms / 1000),
            ("http_requests_total", "POST", "/v1/networks/{network}/flows", "200"): 2,
            ("flows", "net", "active"): 2,
            ("reserved_bits_per_second", "net"): 3 * 10**7,
            ("reservable_bits_per_second", "net"): 2 * 10**8,
            ("max_link_utilisation_ratio", "net"): 0.2,
            ("jobs", "succeeded"): 1,
            ("jobs", "queued"): 0,
            ("database_up",): 1,
        }
        found = scrape(client)
        assert {key: found.get(key) for key in expected} == expected
        ok(client.patch(f"{NET}/links/bc", json={"status": "down"}))
        found = scrape(client)
        assert (found["flows", "net", "active"], found["flows", "net", "down"]) == (1, 1)


def test_requests_cannot_add_series(client):
    def series_after(names):
        for name in names:
            client.get(f"/{name}")
            client.get(f"/v1/networks/{name}/flows/{name}")
            client.request(name.upper(), "/healthz")
        scrape(client)
        return set(scrape(client))

    assert series_after(["one"]) == series_after(["two", "three"])
    for name in ("c", "b", "a"):
        ok(client.put(f"/v1/networks/{name}", json=chain()), 201)
    census = take_census(client.app.state.networks, 2)
    assert (census.networks, list(census.flows), list(census.loads)) == (3, ["c", "b"], ["c", "b"])


def test_readiness_follows_the_database(client, monkeypatch):
    def rename(old, new):
        with client.app.state.networks.database.engine.begin() as connection:
            connection.exec_driver_sql(f"ALTER TABLE {old} RENAME TO {new}")

    ok(client.get("/readyz"))
    rename("networks", "hidden")
    answer = client.get("/readyz")
    problem(answer, 503, "database_unavailable")
    assert int(answer.headers["Retry-After"]) > 0
    ok(client.get("/healthz"))
    assert scrape(client)["database_up",] == 0
    rename("hidden", "networks")
    ok(client.head("/readyz"))
    monkeypatch.setattr(client.app.state.jobs, "stopping", True)
    problem(client.get("/readyz"), 503, "shutting_down")


def test_a_database_that_hangs_is_asked_once():
    calls, released = [], threading.Event()

    async def ask():
        probe = SharedCall(lambda: calls.append(released.wait(30)), 0.01)
        for _ in range(3):
            with pytest.raises(Unavailable):
                await probe()
        released.set()

    asyncio.run(ask())
    assert calls == [True]


def test_a_sane_request_id_is_kept_and_any_other_replaced(client):
    def returned(sent):
        return client.get("/nowhere", headers={"X-Request-ID": sent}).headers["X-Request-ID"]

    assert returned("trace-1:a.b") == "trace-1:a.b"
    made = {returned(sent) for sent in ("", "two words", "x" * 129, 'a"b', b"caf\xe9")}
    assert len(made) == 5 and all(len(each) == 32 for each in made)


def test_a_bug_gives_a_problem_and_a_traceback_under_one_id(client, log):
    quoted = "postgresql://me:s3cret@db/x?password=s3cret refused Bearer s3cret"

    @client.app.get("/bug")
    def bug():
        logging.getLogger("service.inner").info("on a thread")
        raise RuntimeError(quoted)

    stream = log(JsonFormatter())
    answer = client.get("/bug?key=s3cret", headers={"Cookie": "s3cret"})
    name = answer.headers["X-Request-ID"]
    assert problem(answer, 500, "internal_error")["request_id"] == name
    inner, request = map(json.loads, stream.getvalue().splitlines())
    assert inner["request_id"] == request["request_id"] == name
    assert (request["level"], request["status"], request["path"]) == ("error", 500, "/bug")
    assert "RuntimeError: postgresql://me:***@db" in request["exception"]
    assert "s3cret" not in answer.text + stream.getvalue()


def test_the_caller_is_named_and_its_token_is_not(tmp_path, log):
    database = f"sqlite:///{tmp_path}/guarded.db"
    token = run("token", "create", "onos", "--role", "reader", database=database).stdout.strip()
    stream = log(JsonFormatter())
    with service(database) as client:
        ok(client.get("/v1/networks", headers={"Authorization": f"Bearer {token}"}))
    assert json.loads(stream.getvalue())["caller"] == "onos"
    assert token not in stream.getvalue()


@pytest.mark.parametrize("formatter", [JsonFormatter, TextFormatter])
def test_users_text_stays_on_its_line(formatter):
    odd = "a\nb\r\x1b[31m\u2028\ud800"
    record = {"name": "service.any", "levelname": "WARNING", "msg": "flow %s", "args": (odd,)}
    line = formatter().format(logging.makeLogRecord(record | {"fields": {"caller": odd}}))
    assert line.isprintable() and line.count(r"a\nb\r") == 2


def test_lines_that_wait_are_written_in_order_and_without_company(monkeypatch):
    monkeypatch.setattr("sys.stderr", stream := io.StringIO())
    handler = BatchingHandler()
    for name, message in [(REQUESTS, "one"), ("uvicorn.error", "two"), (REQUESTS, "three")]:
        handler.handle(logging.makeLogRecord({"name": name, "levelno": logging.INFO, "msg": message}))
    assert stream.getvalue().startswith("one\ntwo\n")
    give_up = time.monotonic() + 30
    while "three" not in stream.getvalue() and time.monotonic() < give_up:
        time.sleep(0.02)
    assert stream.getvalue() == "one\ntwo\nthree\n"
