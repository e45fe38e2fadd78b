"""A row in every table, put there as users would, and all that the API then shows."""

from service.formats.topohub import load_topohub
from service.operations import pcep
from service.store.pcep import Lsp, Refused
from tests.api.http.test_openapi import bodies, operations, values
from tests.support.api import chain, flow, ok

ODD_ID = 'naïve "flow" 流/1'


def populate(client):
    """Mostly by the examples of the OpenAPI page, so that a new area is included as it gains one."""
    ok(
        client.put(
            "/v1/networks/demo", json=load_topohub("sndlib/abilene", capacity_bps=10**10).model_dump()
        ),
        201,
    )
    ok(
        client.post(
            "/v1/networks/demo/flows", json=flow(id="demo-flow", source="LOSAng", destination="NYCMng")
        ),
        201,
    )
    for method, path, operation in operations(client):
        parameters = [each for each in operation.get("parameters", []) if each["in"] == "path"]
        if method not in ("put", "post") or not all("examples" in each for each in parameters):
            continue
        if path.endswith(("bounds", "backtests", "sweeps", "reoptimizations", "budgets", "pulls", "source")):
            continue  # slow, and they store nothing but a job
        url = path.format(**{each["name"]: values(each)[0] for each in parameters})
        response = client.request(method, url, **bodies(operation)[0])
        if response.status_code == 202:
            job = ok(client.get(f"/v1/jobs/{response.json()['id']}", params={"wait_s": 120}))
            assert job["status"] == "succeeded", job
            if path.endswith("rebalances"):
                assert client.post(f"{url}/{job['id']}/apply").is_success
    ok(client.put("/v1/networks/small", json=chain(capacity_bps=2**40 + 1, delay_ms=0.1 + 0.2)), 201)
    ok(client.post("/v1/networks/small/flows", json=flow(id=ODD_ID)), 201)
    ok(client.put("/v1/networks/marked", json=chain(scheduler="drr")), 201)  # by a flow that has left
    ok(client.post("/v1/networks/marked/flows", json=flow(id="left")), 201)
    ok(client.delete("/v1/networks/marked/flows/left"), 204)
    networks = client.app.state.networks  # as a router's session would leave it
    session = pcep.claim(networks, "small", "a", "192.0.2.1", 8)._replace(
        state="down",
        lsps=[Lsp("video", "router", None, "out_of_step", "no room", (), (16, None))],
        refusals=[Refused(1.7e9, "192.0.2.3", "no_route", "no path")],
    )
    assert pcep.save(networks, session, with_paths=True)
    ok(client.put("/v1/networks/deleted", json=chain()), 201)
    ok(client.delete("/v1/networks/deleted"), 204)


def shown(client):
    """The answer of every GET that has an example, and of each job and plan."""
    urls = ["/v1/networks/small/flows", "/v1/networks/small/links", "/v1/networks/small/audit"]
    for method, path, operation in operations(client):
        parameters = [each for each in operation.get("parameters", []) if each["in"] == "path"]
        readable = method == "get" and path.startswith("/v1") and not path.endswith("stream")
        if readable and all("examples" in each for each in parameters):
            urls.append(path.format(**{each["name"]: values(each)[0] for each in parameters}))
    for job in ok(client.get("/v1/jobs"))["items"]:
        urls += [f"/v1/jobs/{job['id']}", f"/v1/networks/demo/rebalances/{job['id']}"]
    answers = {url: client.get(url) for url in urls}
    return {url: answer.text for url, answer in answers.items() if answer.is_success}
