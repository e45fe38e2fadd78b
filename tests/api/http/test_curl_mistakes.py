"""Slips that people make with curl."""

from tests.support.api import flow, ok, problem


def test_a_mistyped_query_parameter_is_not_ignored(client, net):
    refusal = problem(client.get(f"{net}/flows?sorce=a"), 422, "invalid_request")
    assert refusal["errors"][0]["field"] == "sorce"
    assert "did you mean 'source'" in refusal["detail"]
    problem(client.post(f"{net}/flows?dryrun=true", json=flow()), 422, "invalid_request")
    problem(client.get(f"{net}/links?page=2"), 422, "invalid_request")
    problem(client.delete(f"{net}?forse=true"), 422, "invalid_request")
    assert ok(client.get(f"{net}/flows?source=a&limit=5"))["items"] == []


def test_a_final_slash_is_pointed_out(client, net):
    assert "final slash" in problem(client.get(f"{net}/flows/"), 404, "route_not_found")["detail"]


def test_health_answers_head(client):
    ok(client.head("/healthz"))
