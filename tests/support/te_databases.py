"""Small traffic engineering databases, laid out as FRR's isisd prints them."""


def edge(near, far, subnet=None, **changes):
    """1 Gbit/s and at most 2.1 ms. `changes` have _ for -, and None removes an attribute."""
    subnet = subnet or f"10.1.{min(near, far)}{max(near, far)}"
    attributes = {
        "admin-group": 5,
        "local-address": f"{subnet}.{near}",
        "remote-address": f"{subnet}.{far}",
        "max-link-bandwidth": 125e6,
        "max-resv-link-bandwidth": 100e6,
        "delay": 2000,
        "min-delay": 1900,
        "max-delay": 2100,
    } | {name.replace("_", "-"): value for name, value in changes.items()}
    return {
        "status": "Sync",
        "origin": "ISIS_L2",
        "local-vertex-id": near,
        "remote-vertex-id": far,
        "metric": 10,
        "edge-attributes": {name: value for name, value in attributes.items() if value is not None},
        "segment-routing": [{"adj-sid": 15000 + far, "flags": "0x30", "weight": 0}],
    }


def cable(one, other, subnet=None, **changes):
    return [edge(one, other, subnet, **changes), edge(other, one, subnet, **changes)]


def lan(**changes):
    """As isisd lists three routers on a switch: one edge each, to one of its neighbours."""
    return [edge(near, far, "10.5.0", **changes) for near, far in ((1, 3), (2, 3), (3, 2))]


def te_database(*cables, routers=(1, 2, 3)):
    edges = [each for edges in cables for each in edges]
    routing = {"srgb-lower": 16000, "srgb-size": 8000, "msd": 8}
    vertices = [
        {"vertex-id": n, "name": f"r{n}", "router-id": f"10.0.0.{n}", "segment-routing": dict(routing)}
        for n in routers
    ]
    subnets = [
        {"subnet-id": f"10.0.0.{n}/32", "vertex-id": n, "segment-routing": {"pref-sid": n, "flags": "0x40"}}
        for n in routers
    ]
    return {"ted": {"edgesCount": len(edges), "vertices": vertices, "edges": edges, "subnets": subnets}}
