"""What routers know nodes, links and flows by."""

import pytest
from pydantic import ValidationError

from api_schemas import Link, Match, Node
from tests.support.api import chain, flow, ok, problem, service

NODE = {"router_id": "192.0.2.1", "sid": 16001, "max_sid_depth": 8}
LINK = {"adjacency_sid": 15000, "local_address": "198.51.100.0", "remote_address": "198.51.100.1"}
MATCH = {
    "source_prefix": "192.0.2.0/24",
    "destination_prefix": "203.0.113.7/32",
    "protocol": "udp",
    "source_port": None,
    "destination_port": 5004,
}
NET = "/v1/networks/n"


def test_they_outlast_a_restart_and_move_no_flow(database_url):
    with service(database_url) as client:
        ok(client.put(NET, json=chain()), 201)
        assert "sid" not in client.get(NET).text
        before = ok(client.post(f"{NET}/flows", json=flow(id="f", match=MATCH)), 201)
        ok(client.post(f"{NET}/flows", json=flow(id="plain")), 201)
        assert ok(client.patch(f"{NET}/nodes/a", json=NODE))["moves"] == []
        assert ok(client.patch(f"{NET}/links/ab", json=LINK))["moves"] == []
        problem(
            client.patch(f"{NET}/links/ab", json={"remote_address": "2001:db8::1"}), 422, "invalid_request"
        )
    with service(database_url) as client:
        whole = ok(client.get(NET))
        assert NODE.items() <= whole["nodes"][0].items() and LINK.items() <= whole["links"][0].items()
        after, plain = ok(client.get(f"{NET}/flows"))["items"]
        assert (after["match"], after["route_id"], plain["match"]) == (MATCH, before["route_id"], None)
        assert ok(client.post(f"{NET}/flows", json=flow(id="f", match=MATCH)))["match"] == MATCH
        assert MATCH in [
            (each["flow"] or {}).get("request", {}).get("match")
            for each in ok(client.get(f"{NET}/events"))["items"]
        ]
        ok(client.patch(f"{NET}/nodes/a", json={"sid": None}))
        assert "sid" not in ok(client.get(f"{NET}/nodes/a"))


def test_each_address_has_one_spelling():
    assert Node(id="a", router_id="2001:DB8:0::1").router_id == "2001:db8::1"
    assert Match(source_prefix="192.0.2.1").source_prefix == "192.0.2.1/32"


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"source_prefix": "192.0.2.1/24"},
        {"source_prefix": "192.0.2.0/0.0.0.255"},
        {"source_prefix": "fe80::%a;b/64"},
        {"source_prefix": "192.0.2.0/24", "destination_prefix": "2001:db8::/32"},
        {"destination_prefix": "2001:db8::/32", "protocol": "icmp"},
        {"source_port": 80},
        {"protocol": "icmp", "destination_port": 80},
        {"protocol": "tcp", "destination_port": 65536},
    ],
)
def test_a_match_that_no_router_could_apply_is_refused(fields):
    with pytest.raises(ValidationError):
        Match(**fields)


@pytest.mark.parametrize(
    "fields",
    [
        *({"adjacency_sid": label} for label in (15, 2**20, True)),
        *({"local_address": text} for text in ("192.0.2.1/31", "192.0.2.01", "0.0.0.0", "fe80::1%eth0", 7)),
        {"local_address": "192.0.2.1", "remote_address": "2001:db8::1"},
    ],
)
def test_a_bad_label_or_address_is_refused(fields):
    with pytest.raises(ValidationError):
        Link(id="ab", source="a", target="b", capacity_bps=1, delay_ms=1, **fields)
