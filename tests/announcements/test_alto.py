import re

from service.api.announcements.alto import alto_name
from tests.announcements.domain import NORTH, M, bounds
from tests.support.api import ok

NAME = re.compile(r"[0-9A-Za-z:@_-]{1,64}")


def fetch(client, uri, kind, status=200):
    response = client.get(uri)
    assert response.headers["content-type"] == f"application/alto-{kind}+json"
    return ok(response, status)


def resources(client):
    return fetch(client, "/alto/directory", "directory")["resources"]


def entry(client, kind):
    return next(each for name, each in resources(client).items() if name.endswith(kind))


def test_the_maps_follow_the_rfc_and_match_the_announcement(here):
    found = here.announce(border_nodes=["west", "east", NORTH], bandwidth_classes_bps=[100 * M, 600 * M])
    directory = fetch(here.client, "/alto/directory", "directory")
    listed, seen = directory["resources"], {}
    assert all(map(NAME.fullmatch, listed))
    assert listed[directory["meta"]["default-alto-network-map"]]["media-type"].endswith("networkmap+json")
    for each in listed.values():
        if each["media-type"] == "application/alto-costmap+json":
            (uses,), (cost_type,) = each["uses"], each["capabilities"]["cost-type-names"]
            network_map = fetch(here.client, listed[uses]["uri"], "networkmap")
            cost_map = fetch(here.client, each["uri"], "costmap")
            meta = cost_map["meta"]
            assert all(map(NAME.fullmatch, network_map["network-map"]))
            assert network_map["meta"]["vtag"]["resource-id"] == uses
            assert meta["dependent-vtags"] == [network_map["meta"]["vtag"]]
            assert meta["cost-type"] == directory["meta"]["cost-types"][cost_type]
            assert cost_map["cost-map"].keys() <= network_map["network-map"].keys()
            assert (uses, meta["cost-type"]["cost-metric"]) not in seen
            seen[uses, meta["cost-type"]["cost-metric"]] = {
                (one, other, meta["priv:pathbound"]["bandwidth_bps"]): cost / 1000
                for one, row in cost_map["cost-map"].items()
                for other, cost in row.items()
            }
    expected = {(alto_name(a), alto_name(b), rate): ms for (a, b, rate), ms in bounds(found).items()}
    for metric in ("delay-ow:mean", "routingcost"):
        small, large = (costs for (_, its), costs in seen.items() if its == metric)
        assert small | large == expected


def test_tags_change_with_the_contents_alone(here):
    def tags():
        network_map = fetch(here.client, entry(here.client, "network-map")["uri"], "networkmap")
        cost_map = fetch(here.client, entry(here.client, "delay")["uri"], "costmap")
        return network_map["meta"]["vtag"], cost_map["meta"]["vtag"]

    here.announce()
    first = tags()
    here.announce(allowance_bps=0)
    second = tags()
    here.announce(prefixes={"west": ["192.0.2.0/24"]})
    assert first[0] == second[0] != tags()[0]
    assert first[1] != second[1]


def test_addresses_map_to_pids_and_mistakes_get_alto_errors(here):
    here.announce(prefixes={"west": ["192.0.2.0/24", "::/0"], "east": ["192.0.2.128/25"]})
    service = entry(here.client, "endpoints")
    (pid,) = service["capabilities"]["prop-types"]
    wanted = {"ipv4:192.0.2.1": "west", "ipv4:192.0.2.200": "east", "ipv6:2001:db8::1": "west"}
    wanted["ipv4:198.51.100.1"] = "@elsewhere"
    found = ok(here.client.post(service["uri"], json={"properties": [pid], "endpoints": list(wanted)}))
    assert found["endpoint-properties"] == {address: {pid: name} for address, name in wanted.items()}
    for code, sent in [
        ("E_SYNTAX", {"content": b"{\xff"}),
        ("E_MISSING_FIELD", {"json": {"properties": [pid]}}),
        ("E_INVALID_FIELD_TYPE", {"json": {"properties": pid, "endpoints": list(wanted)}}),
        ("E_INVALID_FIELD_VALUE", {"json": {"properties": ["other"], "endpoints": list(wanted)}}),
        ("E_INVALID_FIELD_VALUE", {"json": {"properties": [pid], "endpoints": ["ipv4:2001:db8::1"]}}),
    ]:
        response = here.client.post(service["uri"], **sent)
        assert response.headers["content-type"] == "application/alto-error+json"
        assert ok(response, 400)["meta"]["code"] == code
    for wrong in (f"{100 * M}/other", "7/delay", "many/delay"):
        fetch(here.client, service["uri"].replace(f"{100 * M}/endpoints", wrong), "error", 404)


def test_no_public_document_names_anything_inside(here, gate):
    def public(uris):
        uris = [*uris, "/alto/directory", here.current_url, f"{here.url}/announcements"]
        responses = [here.client.get(uri) for uri in uris]
        text = "".join(f"{each.headers}{each.text}" for each in responses)
        assert not re.search("secret|allowance|reserved|unbounded|revision", text)
        return {each.status_code for each in responses}

    here.announce(border_nodes=["west", "east", NORTH], bandwidth_classes_bps=[100 * M, 600 * M])
    maps = [each["uri"] for each in resources(here.client).values() if "accepts" not in each]
    assert public(maps) == {200}
    gate.close()
    here.reserve(51 * M)
    assert public(maps) == {200, 404}
    assert "secret" in str(here.status()["missing"]) and "secret" in str(here.status()["last_withdrawal"])
    fetch(here.client, maps[1], "error", 404)
    (empty,) = resources(here.client).values()
    assert list(fetch(here.client, empty["uri"], "networkmap")["network-map"]) == ["@elsewhere"]


def test_names_become_valid_and_stay_distinct():
    names = ["a b", "a.b", "a_b", "a@b", "@elsewhere", "ü", "x" * 64, "x" * 65, "x" * 66, alto_name("a b")]
    pids = list(map(alto_name, names))
    assert all(map(NAME.fullmatch, pids))
    assert len({*pids, "@elsewhere"}) == len(names) + 1
    assert alto_name("NYCMng") == "NYCMng"
