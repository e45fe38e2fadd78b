import itertools
import random

from service.model.igp import Igp, links_with_detours
from service.model.network import Link, Node, Topology
from service.solvers.bounds.scenarios import outages


def test_the_detours_are_those_of_every_outage_that_the_bounds_cover():
    rng = random.Random(4)
    for _ in range(25):
        ends = [rng.sample("abcdef", 2) for _ in range(9)]
        ends += [pair[::-1] for pair in ends[:7]]
        links = [
            Link(
                f"l{at}", *pair, 1, 0, igp_metric=rng.randint(1, 3), circuit=rng.choice([None] * 4 + [*"xyz"])
            )
            for at, pair in enumerate(ends)
        ]
        topology, pairs = Topology(map(Node, "abcdef"), links), list(itertools.permutations("ab", 2))
        states = [Igp(topology, failed) for failed in outages(topology, "link")]
        used = {link for igp in states for pair in pairs for link in igp.path(*pair) or ()}
        assert links_with_detours(topology, pairs) == used
