from itertools import product

from service.formats.topohub import load_topohub
from tests.support.api import ok, result

TAGS = {"Traces", "Traffic models", "Bounds"}


def values(holder):
    return [example["value"] for example in holder["examples"].values()]


def requests(operation):
    """The path's parameters and the body, for each combination of examples."""
    names = {each["name"]: values(each) for each in operation["parameters"] if each["in"] == "path"}
    bodies = [
        {"content" if media == "text/csv" else "json": value}
        for media, holder in operation.get("requestBody", {}).get("content", {}).items()
        for value in values(holder)
    ]
    for body, *arguments in product(bodies or [{}], *names.values()):
        yield dict(zip(names, arguments, strict=True)), body


def test_the_examples_succeed_on_the_demo_in_the_order_of_the_page(client):
    ok(client.put("/v1/networks/demo", json=load_topohub("sndlib/abilene", 10**10).model_dump()), 201)
    jobs = 0
    for path, methods in ok(client.get("/openapi.json"))["paths"].items():
        for method, operation in methods.items():
            for names, body in requests(operation) if TAGS & set(operation["tags"]) else ():
                response = client.request(method, path.format(**names), **body)
                assert response.is_success, (method, path, response.text)
                if response.status_code == 202:
                    jobs += bool(result(client, response))
    assert jobs == 2
