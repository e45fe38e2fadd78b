import pytest

from tests.support.api import everything, link, ok, problem, service, topology
from tests.traffic.support import CSV, HOSE, LINK_LOAD, ask, mm1, put_model, queueing, triangle

A_TO_C = {"source": "a", "destination": "c"}
DIRECT = [{**A_TO_C, "shares": {"ac": 1}}]


def at_least(rate):
    return {"kind": "linear", "rows": [{"terms": [{**A_TO_C, "coefficient": -1}], "limit_bps": -rate}]}


def test_a_model_from_start_to_end(client, net):
    stored = ok(put_model(client, net, {**HOSE, "margin": 0.5}, at_least(5)), 201)
    assert stored == ok(client.get(f"{net}/traffic-models/m"))
    assert (stored["kinds"], stored["warnings"]) == (["hose", "linear"], [])
    assert queueing(client, net) == mm1(450, 450)
    again = ok(put_model(client, net, *stored["constraints"]), 200)
    assert again["revision"] > stored["revision"]
    assert again["constraints"] == stored["constraints"]
    ok(put_model(client, net, HOSE, name="x%2Fy"), 201)
    assert [each["name"] for each in everything(client, f"{net}/traffic-models", limit=1)] == ["m", "x/y"]
    ok(client.delete(f"{net}/traffic-models/m"), 204)
    problem(client.get(f"{net}/traffic-models/m"), 404, "traffic_model_not_found")
    problem(client.delete(f"{net}/traffic-models/m"), 404, "traffic_model_not_found")


@pytest.mark.parametrize(
    "constraint",
    [
        {"kind": "hose", "sent_bps": {"a": 4e8}, "received_bps": {"c": 9e8}},
        {"kind": "link_load", "limits_bps": {"ab": 2e8}, "margin": 1},
        {
            "kind": "statistical",
            "mean_bps": {"ab": 1e8},
            "covariance_bps2": {"ab": {"ab": 1e16}},
            "radius": 3,
        },
        {
            "kind": "prediction",
            "intervals": [{**A_TO_C, "high_bps": 3e8}, {"source": "a", "destination": "b", "high_bps": 1e8}],
        },
        {
            "kind": "linear",
            "rows": [
                {
                    "terms": [{"source": "a", "destination": end, "coefficient": 2} for end in "bc"],
                    "limit_bps": 8e8,
                }
            ],
        },
    ],
    ids=lambda constraint: constraint["kind"],
)
def test_each_kind_in_numbers_allows_400_mbps_on_the_first_link(client, net, constraint):
    ok(put_model(client, net, constraint), 201)
    assert queueing(client, net, destination="b") == mm1(500)


def test_replacing_or_deleting_a_trace_changes_no_model(client, net):
    ok(put_model(client, net, HOSE), 201)
    ok(client.put(f"{net}/traces/day", content=CSV.replace("200000000", "700000000")))
    assert queueing(client, net) == mm1(600, 600)
    assert "replaced" in ok(client.get(f"{net}/traffic-models/m"))["warnings"][0]
    ok(client.delete(f"{net}/traces/day"), 204)
    assert queueing(client, net) == mm1(600, 600)
    assert "deleted" in everything(client, f"{net}/traffic-models")[0]["warnings"][0]


def test_link_loads_keep_the_routing_of_their_own_trace(client, net):
    """Measured through b, a->c may be all 300 Mbit/s of that path. Measured alone on its link, it is 200."""
    ok(put_model(client, net, LINK_LOAD), 201)
    ok(client.put(net, json=triangle(direct_metric=1)))
    assert queueing(client, net) == mm1(600)
    ok(put_model(client, net, LINK_LOAD))
    assert queueing(client, net) == mm1(600)
    ok(client.put(f"{net}/traces/later", content=CSV), 201)
    ok(put_model(client, net, LINK_LOAD, {**LINK_LOAD, "trace": "later"}))
    assert queueing(client, net) == mm1(700)


def test_an_explicit_routing_moves_only_its_own_pairs(client, net):
    stored = ok(put_model(client, net, LINK_LOAD, routing=DIRECT), 201)
    assert (stored["routing"], stored["explicit_routing"]) == (DIRECT, True)
    assert queueing(client, net) == mm1(800, 800)
    assert queueing(client, net, links=["ac"]) == mm1(700)
    ok(client.put(net, json=triangle(link("b", "c", id="bc2"))))
    assert queueing(client, net, source="b") == mm1(850)
    ok(client.put(net, json=topology(link("a", "b"), link("b", "c"))))
    assert "'ac'" in problem(ask(client, net), 409, "stale_routing")["detail"]


def test_the_traffic_of_a_new_node_is_unlimited(client, net):
    ok(put_model(client, net, HOSE), 201)
    ok(client.put(net, json=triangle(link("d", "b"))))
    for _ in ("as it was stored", "learned again from the old trace"):
        assert problem(ask(client, net), 409, "unbounded")["link"] == "bc"
        assert queueing(client, net, destination="b") == mm1(600)
        assert "node 'd'" in ok(client.get(f"{net}/traffic-models/m"))["warnings"][0]
        ok(put_model(client, net, HOSE))
    ok(client.put(f"{net}/traces/day", content=CSV))
    assert ok(put_model(client, net, HOSE))["warnings"] == []
    assert queueing(client, net) == mm1(600, 600)


def test_the_traffic_of_a_removed_node_loads_no_link(client, net):
    ok(put_model(client, net, HOSE), 201)
    ok(client.put(net, json=topology(link("a", "b"))))
    assert queueing(client, net, destination="b") == mm1(800)
    assert "node 'c'" in ok(client.get(f"{net}/traffic-models/m"))["warnings"][0]
    assert "no longer" in problem(put_model(client, net, HOSE), 422, "invalid_request")["detail"]


def test_an_empty_set_is_refused_with_its_cause(client, net):
    stored = ok(put_model(client, net, HOSE), 201)
    response = put_model(client, net, at_least(1), HOSE, at_least(10**9))
    detail = problem(response, 409, "empty_traffic_set")["detail"]
    assert "constraints[1] (hose)" in detail
    assert "constraints[2] (linear)" in detail
    assert "constraints[0]" not in detail
    assert ok(client.get(f"{net}/traffic-models/m")) == stored


@pytest.mark.parametrize(
    ("constraint", "field", "said"),
    [
        ({"kind": "house"}, "", "hose, link_load"),
        ({"kind": []}, "", "hose, link_load"),
        ({"kind": "hose"}, ".trace", "name a trace"),
        ({**HOSE, "trace": "dya"}, ".trace", "did you mean 'day'"),
        ({**HOSE, "margin": -1}, ".margin", "greater"),
        ({**HOSE, "margn": 1}, ".margn", "not a known field"),
        ({**HOSE, "sent_bps": {"a": 1}}, ".sent_bps", "trace or numbers"),
        ({"kind": "hose", "sent_bps": {"A": 1}}, ".sent_bps", "did you mean 'a'"),
        ({"kind": "link_load", "limits_bps": {"ab": True}}, ".limits_bps.ab", "number"),
        ({"kind": "prediction", "trace": "day"}, ".trace", "season"),
    ],
)
def test_a_bad_constraint_is_named(client, net, constraint, field, said):
    [error] = problem(put_model(client, net, HOSE, constraint), 422, "invalid_request")["errors"]
    assert error["field"] == f"constraints[1]{field}"
    assert said in error["message"]
    assert everything(client, f"{net}/traffic-models") == []


@pytest.mark.parametrize("routing", [DIRECT * 2, [{**A_TO_C, "shares": {"ab": 1}}]])
def test_a_bad_routing_is_named(client, net, routing):
    [error] = problem(put_model(client, net, HOSE, routing=routing), 422, "invalid_request")["errors"]
    assert error["field"] == "routing"


def test_a_second_server_and_a_restart_see_the_same(database_url):
    net = "/v1/networks/n"
    with service(database_url) as one, service(database_url) as other:
        ok(one.put(net, json=triangle()), 201)
        trace = ok(other.put(f"{net}/traces/day", content=CSV), 201)
        ok(put_model(one, net, HOSE), 201)
        assert queueing(other, net) == mm1(600, 600)
        model = ok(put_model(other, net, LINK_LOAD, routing=DIRECT))
        assert queueing(one, net) == mm1(800, 800)
    with service(database_url) as client:
        assert ok(client.get(f"{net}/traces/day")) == trace
        assert ok(client.get(f"{net}/traffic-models/m")) == model
        assert queueing(client, net) == mm1(800, 800)
