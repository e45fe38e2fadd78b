"""The OpenAPI page's examples of topologies and changes to them."""

from service.api.http.examples import one

TOPOLOGY = one(
    {
        "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
        "links": [
            {"id": "a-b", "source": "a", "target": "b", "capacity_bps": 10**9, "delay_ms": 1},
            {
                "id": "b-c",
                "source": "b",
                "target": "c",
                "capacity_bps": 10**9,
                "delay_ms": 2,
                "scheduler": "drr",
            },
        ],
    },
    "A chain of three nodes",
)

NODE = one("CHINng")
SPARE_NODE = one("lab")
LINK = one("CHINng-IPLSng")
SPARE_LINK = one("spare")

NEW_NODE = one({"id": "lab", "name": "Test lab"}, "A node without links")
NODE_PATCH = one({"status": "draining"}, "Move flows away, before maintenance")

NEW_LINK = one(
    {"id": "spare", "source": "CHINng", "target": "DNVRng", "capacity_bps": 10**10, "delay_ms": 8},
    "From Chicago to Denver",
)
LINK_PATCH = one({"status": "draining", "reservable_bps": 5 * 10**9}, "Drain it, and set a limit")

_FIBRE = ("CHINng-IPLSng", "IPLSng-CHINng")
EDITS = {
    status: one({"patch_links": {link: {"status": status} for link in _FIBRE}}, summary)["example"]
    for status, summary in (("down", "Cut both directions of a fibre"), ("up", "Mend it"))
}
SWEEP = one({"kinds": ["circuit", "link", "node", "srlg"]}, "Every single failure")
BUDGETS = one({"classes": 4}, "Propose four classes for the flows in place")
SPREADSHEET = one(
    "source,target,capacity (Gbit/s),delay (ms)\nChicago,Denver,10,7.4\nDenver,Chicago,10,7.4\n",
    "A spreadsheet of links",
)
