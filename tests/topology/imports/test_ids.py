"""Awkward ids, from an imported file through every route that has one in its path."""

import csv
import io
import re
from urllib.parse import quote

import pytest

from tests.support.api import flow, ok

NOT_CHOSEN_BY_USERS = re.compile(r"/v1/jobs/|\{asn\}")
ODD = "São Paulo/1: 100% a%2Fb ?#+ 東京 شبكة"


def sheet(*rows):
    file = io.StringIO()
    csv.writer(file).writerows(rows)
    return file.getvalue()


@pytest.fixture
def walk(http):
    """Calls a route by its template, and remembers it. A job is followed to its end."""

    def call(method, template, id=None, body=None, **query):
        template = template.replace("~", "/v1/networks/{network}")
        call.seen.add((method.lower(), template))
        url = template.format(
            network=quote(ODD, safe=""), **dict.fromkeys(("id", "name"), quote(id or "", safe=""))
        )
        sent = {"content": body} if isinstance(body, str) else {"json": body}
        response = http.request(method, url, params=query, **sent)
        assert response.is_success, (method, template, response.text)
        if response.status_code == 202:
            job = ok(http.get(f"/v1/jobs/{response.json()['id']}", params={"wait_s": 100}))
            assert job["status"] == "succeeded", job
            return job["result"]
        return (
            response.json()
            if "json" in response.headers.get("content-type", "") and response.content
            else None
        )

    call.seen = set()
    return call


def test_every_route_takes_them(http, walk):
    a, b, spare, held, trace, model = (f"{kind} {ODD}" for kind in ("a", "b", "spare", "flow", "t", "m"))
    header = ("source", "target", "capacity_bps", "delay_ms")
    walk("POST", "~/import", body=sheet(header, (a, b, 10**9, 1), (b, a, 10**9, 1)))
    topology = walk("GET", "~")
    assert [node["id"] for node in topology["nodes"]] == [a, b]
    link = topology["links"][0]["id"]
    walk("PUT", "~", body=topology)
    assert walk("GET", "~/export")["links"][0]["id"] == link

    ends = {"source": a, "destination": b}
    assert walk("POST", "~/paths", body=flow(**ends))["hops"][0]["link"] == link
    walk("POST", "~/flows", body=flow(id=held, lease_s=600, **ends))
    walk("PUT", "~/flows/{id}", held, flow(id=held, lease_s=600, rate_bps=10**6, **ends))
    walk("POST", "~/flows/{id}/renew", held, {"lease_s": 900})
    assert walk("GET", "~/flows/{id}", held)["rate_bps"] == 10**6
    assert [each["id"] for each in walk("GET", "~/flows", link=link, **ends)["items"]] == [held]
    assert walk("GET", "~/links/{id}/schedule", link)["items"][0]["flow"] == held
    walk("POST", "~/batches", body={"flows": [flow(id=spare, **ends)]})
    columns = ("source", "destination", "rate_bps", "burst_bytes", "deadline_ms")
    walk("POST", "~/batches/import", body=sheet(columns, (a, b, 10**6, 1500, 100)), dry_run=True)
    walk("GET", "~/nodes/{id}/config", a)
    walk("POST", "~/reoptimizations", body={})
    walk("POST", "~/changes", body={"patch_links": {link: {"igp_metric": 2}}})
    assert link in [each["id"] for each in walk("POST", "~/failure-sweeps", body={})["failures"]]

    walk("POST", "~/nodes", body={"id": spare})
    walk("POST", "~/links", body=topology["links"][0] | {"id": spare, "target": spare})
    for kind in ("links", "nodes"):
        walk("PATCH", f"~/{kind}/{{id}}", spare, {"status": "down"})
        found = walk("GET", f"~/{kind}/{{id}}", spare)
        assert (found["id"], found["status"]) == (spare, "down")
        walk("DELETE", f"~/{kind}/{{id}}", spare)
        assert len(walk("GET", f"~/{kind}")["items"]) == 2

    samples = [(1_800_000_000 + 3600 * at, 10**7 + at % 5 * 10**5, 10**7) for at in range(60)]
    walk("PUT", "~/traces/{name}", trace, sheet(("time", f"{a}->{b}", f"{b}->{a}"), *samples))
    hose = {"constraints": [{"kind": "hose", "trace": trace}]}
    walk("PUT", "~/traffic-models/{name}", model, hose)
    walk("POST", "~/calibrations", body=hose)
    walk("POST", "~/bounds", body={"traffic_model": model, "bandwidth_bps": 10**6, **ends})
    walk("POST", "~/backtests", body={"traffic_model": model, "trace": trace, "series": ends})
    terms = {"asn": 64510, "border_nodes": [a, b], "bandwidth_classes_bps": [10**6], "traffic_model": model}
    walk("POST", "~/announcements", body=terms)
    assert walk("GET", "~/announcements/current")["border_nodes"] == [a, b]
    maps = [
        each["uri"] for each in ok(http.get("/alto/directory"))["resources"].values() if "accepts" not in each
    ]
    ours = [uri for uri in maps if quote(ODD, safe="") in uri]
    assert ours and all(http.get(uri).status_code == 200 for uri in ours)
    border = {"source": {"asn": 64510, "node": a}, "target": {"asn": 64511, "node": b}}
    walk("PUT", "/v1/interdomain/links/{id}", ODD, border | {"delay_ms": 1, "capacity_bps": 10**9})
    assert walk("GET", "/v1/interdomain/links/{id}", ODD)["id"] == ODD
    walk("DELETE", "/v1/interdomain/links/{id}", ODD)

    walk(
        "PUT",
        "~/demands",
        body=sheet(("id", "source", "destination", "rate_bps"), (ODD, a, b, 10**6)),
        format="csv",
    )
    assert walk("GET", "~/demands", **ends)["items"][0]["id"] == ODD
    walk("POST", "~/rebalances", body={})
    walk("GET", "~/rebalances/{id}", "latest")
    walk("POST", "~/rebalances/{id}/apply", "latest")
    assert link in str(walk("GET", "~/splits", demand=ODD))

    for listing in ("announcements", "announcements/status", "rebalances", "events", "audit"):
        walk("GET", f"~/{listing}")
    with http.stream("GET", f"/v1/networks/{quote(ODD, safe='')}/events/stream") as stream:
        assert stream.status_code == 200
        walk.seen.add(("get", "/v1/networks/{network}/events/stream"))
    for single in ("splits", "demands", "announcements/current"):
        walk("DELETE", f"~/{single}")
    for kind, name in (("traffic-models", model), ("traces", trace)):
        assert (
            walk("GET", f"~/{kind}/{{name}}", name)["name"]
            == walk("GET", f"~/{kind}")["items"][0]["name"]
            == name
        )
        walk("DELETE", f"~/{kind}/{{name}}", name)
    walk("PATCH", "~/links/{id}", link, {"scheduler": "priority"})
    assert walk("POST", "~/class-budgets", body={"classes": 1, "offered": 10, "apply": True})["applied"]
    walk("DELETE", "~/flows/{id}", held)
    walk("DELETE", "~", force=True)

    paths = ok(http.get("/openapi.json"))["paths"]
    named = [path for path in paths if "{" in path and not NOT_CHOSEN_BY_USERS.search(path)]
    assert {(method, path) for path in named for method in paths[path]} - walk.seen == set()
