import re

import pytest
from fastapi.routing import iter_route_contexts
from starlette.staticfiles import StaticFiles

from service.api.access import table
from tests.api.access.support import ROLES, bearer, make_tokens
from tests.support.api import link, ok, problem, service

EVERYONE = {None, *ROLES}


def welcome(method, path):
    """Who may call a route, from the roles' descriptions and not from the product's table."""
    area = path.removeprefix("/v1/networks/{network}").removeprefix("/v1").strip("/").split("/")[0]
    reads = method in ("GET", "HEAD")
    if reads and area in ("", "healthz", "readyz", "docs", "redoc", "openapi.json", "console"):
        return set(ROLES[1:]) if path.startswith("/v1") else EVERYONE
    if area in ("alto", "me") or (reads and path.endswith("/announcements/current")):
        return set(ROLES)
    if reads or path.endswith(("/paths", "/bounds", "/backtests", "/failure-sweeps")):
        return {"reader", "controller", "admin"}
    traffic = (
        "flows",
        "batches",
        "reoptimizations",
        "class-budgets",
        "demands",
        "rebalances",
        "splits",
        "jobs",
    )
    if area in traffic or area == "changes" or (method == "PATCH" and area in ("links", "nodes")):
        return {"controller", "admin"}
    return {"admin"}


def documented(client):
    paths = ok(client.get("/openapi.json"))["paths"]
    return {(method.upper(), path): each for path in paths for method, each in paths[path].items()}


def routes(client):
    found = iter_route_contexts(client.app.routes)
    return {(method, route.path) for route in found for method in route.methods or ["GET"]}


def test_every_route_against_every_role(guarded):
    client, headers = guarded
    walked = routes(client) | documented(client).keys()
    assert len(walked) > 80
    for method, path in sorted(walked):
        url = re.sub(r"\{[^}]+\}", "7", path)
        for role in (None, "wrong", *ROLES):
            sent = bearer("wrong") if role == "wrong" else headers.get(role)
            answer = client.request(method, url, headers=sent, follow_redirects=False)
            if (None if role == "wrong" else role) in welcome(method, path):
                assert answer.status_code in (200, 204, 307, 400, 404, 422), (method, path, role, answer.text)
                continue
            assert answer.status_code == (403 if role in ROLES else 401), (method, path, role)
            assert answer.headers["WWW-Authenticate"].startswith("Bearer ")
            code = {None: "token_required", "wrong": "token_invalid"}.get(role, "forbidden")
            if method != "HEAD":
                problem(answer, answer.status_code, code)


def test_only_an_admin_applies_budgets(guarded, net):
    client, headers = guarded
    url, body = f"{net}/class-budgets", {"classes": 4, "apply": True}
    problem(client.post(url, json=body, headers=headers["controller"]), 403, "forbidden")
    problem(client.post(url, json=body, headers=headers["admin"]), 409, "no_priority_links")


def test_every_route_is_listed(guarded):
    assert [route for route in routes(guarded[0]) if table.listed(*route) is None] == []


def test_the_document_declares_the_scheme_and_each_role(guarded):
    client, _ = guarded
    scheme = ok(client.get("/openapi.json"))["components"]["securitySchemes"]["bearer"]
    assert (scheme["type"], scheme["scheme"]) == ("http", "bearer")
    for route, operation in documented(client).items():
        least = next(role for role in (None, *ROLES) if role in welcome(*route))
        assert operation["x-least-role"] == (least or "anyone"), route
        assert operation["security"] == ([{"bearer": []}] if least else [])
        if least:
            assert {"401", "403"} <= operation["responses"].keys()
            assert operation["description"].count(f"Least role: `{least}`") == 1


def test_a_later_route_is_for_admins_and_the_console_for_anyone(sqlite_url, tmp_path):
    (tmp_path / "later.js").write_text("1")

    def extend(app):
        app.mount("/console", StaticFiles(directory=tmp_path))
        app.get("/v1/networks/{network}/flows/export")(lambda: "all")
        app.router.routes[:0] = app.router.routes.pop(), app.router.routes.pop()

    secrets = make_tokens(sqlite_url)
    with service(sqlite_url, extend) as client:
        url = "/v1/networks/n/flows/export"  # which the pattern of a reader's route fits too
        problem(client.get(url, headers=bearer(secrets["controller"])), 403, "forbidden")
        assert ok(client.get(url, headers=bearer(secrets["admin"]))) == "all"
        assert client.get("/console/later.js").text == "1"
        problem(client.post("/console/later.js"), 401, "token_required")


def test_a_peer_cannot_tell_which_networks_exist(guarded, net):
    client, headers = guarded
    name = net.rpartition("/")[2]
    for method, path in routes(client):
        if "{network}" in path:
            url = re.sub(r"\{[^}]+\}", "7", path.replace("{network}", "NAME").replace("{kind}", "delay"))
            real, unreal = (
                client.request(method, url.replace("NAME", each), headers=headers["peer"])
                for each in (name, "absent")
            )
            assert (real.status_code, real.text.replace(name, "absent")) == (unreal.status_code, unreal.text)


def test_a_name_with_slashes_is_judged_as_it_is_routed(guarded):
    client, headers = guarded
    url = "/v1/networks/n%2Fannouncements%2Fcurrent"
    problem(client.get(url, headers=headers["peer"]), 403, "forbidden")
    problem(client.get(url, headers=headers["reader"]), 404, "network_not_found")


def test_a_slip_in_the_url_is_explained_to_a_reader(guarded):
    client, headers = guarded
    problem(client.get("/v1/nets"), 401, "token_required")
    problem(client.get("/v1/nets", headers=headers["reader"]), 404, "route_not_found")
    problem(client.post("/v1/networks", headers=headers["reader"]), 405, "method_not_allowed")


def test_a_refusal_reads_none_of_the_body(guarded, net):
    client, headers = guarded
    read = []

    def body():
        read.append(True)
        yield b"{"

    for role, status in ((None, 401), ("controller", 403), ("admin", 422)):
        assert client.put(net, content=body(), headers=headers.get(role)).status_code == status
        assert bool(read) == (role == "admin")


@pytest.mark.parametrize(
    ("method", "path", "body", "status_only"),
    [
        ("PATCH", "links/ab", {"status": "down"}, True),
        ("PATCH", "nodes/b", {"id": "b", "status": "draining"}, True),
        ("POST", "changes", {"patch_links": {"ab": {"status": "down"}}, "add_links": []}, True),
        ("PATCH", "links/ab", {"status": "down", "capacity_bps": 10**10}, False),
        ("PATCH", "nodes/b", {"delay_ms": 1}, False),
        ("POST", "changes", {"patch_links": {"ab": {"status": "down"}, "bc": {"delay_ms": 0}}}, False),
        ("POST", "changes", {"remove_nodes": ["c"]}, False),
        ("POST", "changes", {"add_links": [link("c", "a")]}, False),
    ],
)
def test_a_controller_edits_only_a_status(guarded, net, method, path, body, status_only):
    client, headers = guarded
    before = ok(client.get(net, headers=headers["reader"]))
    answer = client.request(method, f"{net}/{path}", json=body, headers=headers["controller"])
    assert (ok(client.get(net, headers=headers["reader"])) != before) == status_only
    if not status_only:
        problem(answer, 403, "forbidden")
        answer = client.request(method, f"{net}/{path}", json=body, headers=headers["admin"])
    ok(answer)


def test_callers_learn_who_they_are(guarded):
    client, headers = guarded
    for role in ROLES:
        sent = {"Authorization": headers[role]["Authorization"].replace("Bearer", "bearer ")}
        expected = {"name": f"the-{role}", "role": role, "tokens_enabled": True}
        assert ok(client.get("/v1/me", headers=sent)) == expected
