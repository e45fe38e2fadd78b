"""The application in process, and small requests to send it."""

import random
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from service.api.app import create_app
from service.api.settings import Settings

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "Using `httpx`")
    from fastapi.testclient import TestClient

SCHEDULERS = ("wfq", "qfq", "scfq", "drr")


@contextmanager
def service(database_url: str, prepare=lambda app: None, **settings) -> Iterator[TestClient]:
    """One instance of the service, with caches and connections of its own."""
    app = create_app(Settings(database_url=database_url, **settings))
    prepare(app)
    with TestClient(app, base_url="http://127.0.0.1:8000") as client:
        yield client


def new_url():
    """Of a network that does not exist yet."""
    return f"/v1/networks/{uuid.uuid4().hex}"


def create(client, layout):
    """The URL of a new network."""
    url = new_url()
    ok(client.put(url, json=layout), 201)
    return url


def link(source, target, **changes):
    ends = {"id": source + target, "source": source, "target": target}
    return {**ends, "capacity_bps": 10**9, "delay_ms": 1, **changes}


def topology(*links, **changes):
    names = dict.fromkeys(each[end] for each in links for end in ("source", "target"))
    return {"nodes": [{"id": name} for name in names], "links": list(links), **changes}


def chain(**changes):
    return topology(link("a", "b", **changes), link("b", "c", **changes))


def mixed_ring():
    """Four nodes joined both ways, with every scheduler."""
    pairs = ["ab", "bc", "cd", "da", "ba", "cb", "dc", "ad"]
    return topology(*(link(*pair, scheduler=SCHEDULERS[at % 4]) for at, pair in enumerate(pairs)))


def flow(**changes):
    """By default the deadline is so loose that the flow reserves just its rate."""
    traffic = {"rate_bps": 10**7, "burst_bytes": 1500, "deadline_ms": 100}
    return {"source": "a", "destination": "c", **traffic, **changes}


def random_flow(rng: random.Random, nodes, deadline_ms):
    source, destination = rng.sample(nodes, 2)
    rate = rng.randrange(10**5, 2 * 10**7)
    return flow(
        source=source,
        destination=destination,
        rate_bps=rate,
        burst_bytes=rng.randrange(1500, 30_000),
        deadline_ms=rng.uniform(*deadline_ms),
        peak_rate_bps=rng.choice([None, 4 * rate]),
        slack=rng.choice([None, 0.1, 0.3]),
    )


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json() if response.content else None


def problem(response, status, code):
    body = ok(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert (body["status"], body["code"]) == (status, code), body
    assert body["detail"]
    return body


def everything(client, url, **params):
    """The items of every page."""
    items = []
    while True:
        page = ok(client.get(url, params=params))
        items += page["items"]
        if page["next"] is None:
            return items
        params["cursor"] = page["next"]


def reserved(client, url):
    return {each["id"]: each["reserved_bps"] for each in everything(client, f"{url}/links")}


def assert_clean_audit(client, url, flows):
    report = ok(client.get(f"{url}/audit"))
    assert (report["ok"], report["violations"], report["flows"]) == (True, [], flows)


def finished(client, response):
    job = ok(client.get(response.headers["Location"], params={"wait_s": 120}))
    assert job["id"] == ok(response, 202)["id"]
    return job


def result(client, response):
    job = finished(client, response)
    assert job["status"] == "succeeded", job
    return job["result"]
