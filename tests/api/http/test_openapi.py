import itertools

import api_schemas
from service.formats.topohub import load_topohub
from tests.support.api import flow, ok, problem


def operations(client):
    paths = ok(client.get("/openapi.json"))["paths"]
    return [(method, path, each) for path, methods in paths.items() for method, each in methods.items()]


def values(holder):
    return [example["value"] for example in holder["examples"].values()]


def bodies(operation):
    """Each example body, as arguments for the client."""
    content = operation.get("requestBody", {}).get("content", {})
    return [
        {"json": value}
        if kind == "application/json"
        else {"content": value, "headers": {"Content-Type": kind}}
        for kind, holder in content.items()
        for value in values(holder)
    ] or [{}]


def test_every_example_succeeds_against_the_demo(client):
    """In the order of the page, since some use what an earlier one stored. No fixed id can name a job."""
    abilene = load_topohub("sndlib/abilene", capacity_bps=10**10).model_dump()
    ok(client.put("/v1/networks/demo", json=abilene), 201)
    demo_flow = flow(id="demo-flow", source="LOSAng", destination="NYCMng")
    ok(client.post("/v1/networks/demo/flows", json=demo_flow), 201)
    before = ok(client.get("/v1/networks/demo"))
    sent = 0
    last = ("delete", "/v1/networks/{network}/demands")  # rebalancing needs them
    for method, path, operation in sorted(operations(client), key=lambda each: each[:2] == last):
        parameters = [each for each in operation.get("parameters", []) if each["in"] == "path"]
        if any("examples" not in each for each in parameters):
            assert "job" in path or "rebalances" in path
            continue
        names = {each["name"]: values(each) for each in parameters}
        for body, *arguments in itertools.product(bodies(operation), *names.values()):
            response = client.request(method, path.format(**dict(zip(names, arguments, strict=True))), **body)
            if path.endswith("class-budgets"):  # tests/topology/test_budgets.py sends it where it can succeed
                problem(response, 409, "no_priority_links")
                continue
            assert response.is_success, (method, path, response.text)
            assert str(response.status_code) in operation["responses"]
            if response.status_code == 202:
                job = ok(client.get(f"/v1/jobs/{response.json()['id']}", params={"wait_s": 120}))
                assert job["status"] == "succeeded", (method, path, job)
            sent += 1
    assert sent >= 50
    assert ok(client.get("/v1/networks/demo")) == before


def test_every_model_of_the_api_is_exported(client):
    schemas = ok(client.get("/openapi.json"))["components"]["schemas"]
    names = {name.partition("_")[0].partition("-")[0] for name in schemas}
    assert {name for name in names if not name.startswith("Alto")} <= set(api_schemas.__all__)


def test_errors_are_documented_as_problems(client):
    documented = [
        response["content"]
        for _, _, operation in operations(client)
        for status, response in operation["responses"].items()
        if int(status) >= 400
    ]
    expected = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    assert documented
    assert all(content == expected for content in documented)
