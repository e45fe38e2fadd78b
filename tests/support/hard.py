"""A request that uses up any budget: each of its two disjoint paths solves a subset-sum problem."""

import random

from tests.support.api import flow, link, topology

_STAGES = 60
_WEIGHTS = [random.Random(stage).uniform(1, 2) for stage in range(_STAGES)]


def hard_network(**changes):
    """At each stage a flow pays a weight either in delay or in cost."""
    links = []
    for stage, weight in enumerate(_WEIGHTS):
        ends = f"n{stage}", f"n{stage + 1}"
        links.append(link(*ends, id=f"slow{stage}", delay_ms=weight, rate_cost=0, **changes))
        links.append(link(*ends, id=f"dear{stage}", delay_ms=0, rate_cost=0, fixed_cost=weight, **changes))
    return topology(*links)


def hard_flow(**changes):
    ends = {"source": "n0", "destination": f"n{_STAGES}"}
    return flow(**{**ends, "deadline_ms": 0.6 * sum(_WEIGHTS), "protection": "link", **changes})
