"""Random networks and requests, small and tight enough that flows get in each other's way."""

from tests.support.api import SCHEDULERS

NODES = "abcdef"
TAGS = ("gold", "leased")
SRLGS = ("duct1", "duct2", "duct3", "duct4")
MBPS = 10**6


def some(rng, choices, chance):
    return [each for each in choices if rng.random() < chance]


def class_queues(rng):
    """None at all stands for the defaults."""
    budgets = rng.choice([[], [1, 4, 16], [2, 8], [3], [0.5, 2, 6, 12]])
    return [{"budget_ms": each, "buffer_bytes": rng.choice([None, None, 100_000])} for each in budgets]


def link_attributes(rng, classes):
    """With `classes`, most links are `priority`."""
    capacity = rng.choice([100, 200, 400, 1000]) * MBPS
    attributes = {
        "capacity_bps": capacity,
        "delay_ms": rng.choice([0.2, 0.5, 1, 2, 5]),
        "scheduler": rng.choice(["wfq", "wfq", *SCHEDULERS]),
        "reservable_bps": rng.choice([None, None, 60 * MBPS, 100 * MBPS]),
        "rate_cost": rng.choice([1, 1, 2, 5]),
        "fixed_cost": rng.choice([0, 0, 10]),
        "best_effort_queues": rng.choice([0, 0, 4]),
        "drr_kappa": rng.choice([1, 2]),
        "srlgs": some(rng, SRLGS, 0.12),
        "tags": some(rng, TAGS[:1], 0.8) + some(rng, TAGS[1:], 0.2),
    }
    if classes:
        attributes["scheduler"] = rng.choice(["priority", "priority", attributes["scheduler"]])
        attributes |= {"classes": queues} if (queues := class_queues(rng)) else {}
    return attributes


def link(rng, classes, link_id, source, target):
    return {"id": link_id, "source": source, "target": target, **link_attributes(rng, classes)}


def topology(rng, classes):
    """A ring with chords, some of them parallel. Ids recur, and a chord's may then join other nodes."""
    ring = list(zip(NODES, NODES[1:] + NODES[0], strict=True))
    links = [
        link(rng, classes, one + other, one, other) for pair in ring for one, other in (pair, pair[::-1])
    ]
    links += [link(rng, classes, f"chord{at}", *rng.sample(NODES, 2)) for at in range(rng.randint(6, 10))]
    settings = {
        "mtu_bytes": rng.choice([1500, 1500, 4000]),
        "class_per_hop": not classes or rng.random() < 0.6,
    }
    return {**settings, "nodes": [{"id": n} for n in NODES], "links": links}


def request(rng, classes, flow_id, nodes, links):
    source, destination, *others = rng.sample(nodes, len(nodes))
    rate = rng.randrange(2 * MBPS, 70 * MBPS)
    asked = {
        "id": flow_id,
        "source": source,
        "destination": destination,
        "rate_bps": rate,
        "burst_bytes": rng.randrange(4000, 40_000),
        "deadline_ms": round(rng.uniform(4, 40), 3),
        "priority": rng.choice([0, 2, 4, 7, 7]),
        "preempt": rng.random() < 0.4,
    }
    optional = {
        "peak_rate_bps": rate * rng.choice([1, 4]),
        "slack": rng.choice([0, 0.2]),
        "exclude_links": some(rng, links, 0.1),
        "exclude_nodes": others[:1],
        "waypoints": others[1 : rng.choice([2, 2, 3])],
        "exclude_srlgs": [rng.choice(SRLGS)],
        "require_tags": [TAGS[0]],
        "exclude_tags": [TAGS[1]],
        "max_hops": rng.randint(1, 4),
        "lease_s": 86_400,
    }
    asked |= dict(some(rng, optional.items(), 0.12))
    method = rng.random()
    if method < 0.35:
        asked["protection"] = rng.choice(["link", "node", "srlg"])
    elif method < 0.45 and not classes:
        asked["algorithm"] = rng.choice(["tph", "era", "swpf", "wspf"])
    elif method < 0.55:
        asked["objective"] = rng.choice(["min_max_rate", "max_min_residual"])
    if classes and "objective" not in asked and rng.random() < 0.4:
        asked["objective"] = "least_congestion"
    return asked
