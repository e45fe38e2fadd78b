"""A triangle on which every bound can be worked out by hand."""

import pytest

from tests.support.api import link, ok, topology

CSV = """time,a->b,a->c,b->c
2026-01-05T00:00:00Z,100000000,200000000,100000000
2026-01-05T00:05:00Z,50000000,100000000,20000000
"""
HOSE = {"kind": "hose", "trace": "day"}
LINK_LOAD = {"kind": "link_load", "trace": "day"}


def triangle(*more, direct_metric=5):
    """Gigabit links. By default a reaches c through b."""
    return topology(link("a", "b"), link("b", "c"), link("a", "c", igp_metric=direct_metric), *more)


def put_model(client, net, *constraints, name="m", **fields):
    return client.put(f"{net}/traffic-models/{name}", json={"constraints": constraints, **fields})


def ask(client, net, **changes):
    tunnel = {"traffic_model": "m", "source": "a", "destination": "c", "bandwidth_bps": 10**8}
    return client.post(f"{net}/bounds", json=tunnel | changes)


def queueing(client, net, **changes):
    return ok(ask(client, net, **changes))["queueing_ms"]


def mm1(*spare_mbps, packet_bits=12_000):
    """The delay in ms over links that have these rates to spare."""
    return pytest.approx(sum(packet_bits / (spare * 1000) for spare in spare_mbps), rel=1e-6)


def two_days(first_mbps, second_mbps):
    """Hourly samples of a->c, which is constant through each day."""
    rows = [
        f"2026-01-0{day}T{hour:02}:00:00Z,{rate * 10**6}"
        for day, rate in ((5, first_mbps), (6, second_mbps))
        for hour in range(24)
    ]
    return "\n".join(["time,a->c", *rows])
