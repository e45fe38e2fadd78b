"""Which links one cut takes down together.

Links with the same `circuit` are one cable. Without one, a link and its only reverse are. Where parallel
links leave the pairing open, each may share a cable with each reverse link, and every such pair is a risk.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING

from rpds import HashTrieMap

if TYPE_CHECKING:
    from service.model.network import Link, Topology

Cable = str | tuple[str, ...]
"""A circuit's name, or else the sorted ids of its one or two links."""


def describe(cable: Cable) -> str:
    if isinstance(cable, str):
        return f"circuit {cable!r}"
    return f"the cable of {' and '.join(map(repr, cable))}"


class Cables:
    """Of a topology and of its patches that keep every `circuit`. Nothing is worked out until it is asked."""

    def __init__(self, topology: "Topology") -> None:
        self._links, self._index = topology.links, topology.link_index
        self._built = _AsBuilt(topology)
        self._named_since: HashTrieMap[str, frozenset[int]] = HashTrieMap()
        self._known: dict[str, tuple[Cable, ...]] = {}

    def renamed(self, links: Sequence["Link"], changed: Iterable[int]) -> "Cables":
        """For a patch that gave the links at these indices other circuits."""
        twin, given = copy(self), defaultdict(list)
        twin._links, twin._known = links, {}
        for index in changed:
            given[links[index].circuit].append(index)
        for name, indices in given.items():
            if name is not None:
                earlier = twin._named_since.get(name, frozenset[int]())
                twin._named_since = twin._named_since.insert(name, earlier.union(indices))
        return twin

    def of(self, link_id: str) -> tuple[Cable, ...]:
        """Each cable that the link may be part of: one, unless parallel links leave that open."""
        if link_id not in self._known:
            link = self._links[self._index[link_id]]
            reverses = self._reverses(link)
            names, pairs = [link.circuit], [tuple(sorted((link_id, each.id))) for each in reverses]
            only_each_other = len(reverses) == 1 and len(self._reverses(reverses[0])) == 1
            if only_each_other and (name := link.circuit or reverses[0].circuit):
                names, pairs = [name], []
            self._known[link_id] = (*filter(None, names), *pairs) or ((link_id,),)
        return self._known[link_id]

    def links(self, cable: Cable) -> tuple[str, ...]:
        """Their ids, sorted. There are none for a name that no link has."""
        if not isinstance(cable, str):
            return cable
        listed = {*self._built.circuits.get(cable, ()), *self._named_since.get(cable, ())}
        named = [link for index in listed if (link := self._links[index]).circuit == cable]
        unnamed = [each for link in named for each in self._reverses(link) if cable in self.of(each.id)]
        return tuple(sorted({link.id for link in named + unnamed}))

    def all(self) -> list[Cable]:
        """In the order of the topology's links."""
        return list(dict.fromkeys(cable for link_id in self._index for cable in self.of(link_id)))

    def names(self) -> set[str]:
        return {link.circuit for link in self._links if link.circuit}

    def shared(self, one: Sequence[str], other: Sequence[str]) -> list[Cable]:
        """The cables that two paths with no link in common may both cross, in the order of the first."""
        first, second = ([self._links[self._index[each]] for each in path] for path in (one, other))
        if {self._ends(link)[::-1] for link in second}.isdisjoint(map(self._ends, first)):
            names, other_names = ({link.circuit for link in path} for path in (first, second))
            if None in names or None in other_names:
                if not self._built.circuits and not self._named_since:
                    return []
            elif names.isdisjoint(other_names):
                return []
        taken = {cable for link_id in other for cable in self.of(link_id)}
        return list(dict.fromkeys(cable for link_id in one for cable in self.of(link_id) if cable in taken))

    def beside(self, link_id: str) -> list["Link"]:
        """All that join the same two nodes, either way. A link's cables follow from these alone."""
        link = self._links[self._index[link_id]]
        if link.is_port:
            return [link]
        one, other = self._ends(link)
        return [self._links[at] for at in self._built.between(one, other) + self._built.between(other, one)]

    def _ends(self, link: "Link") -> tuple[str, str]:
        """The real nodes, also where it starts or ends at the pseudo-node of a shared port."""
        owners = self._built.owners
        return owners.get(link.source, link.source), owners.get(link.target, link.target)

    def _reverses(self, link: "Link") -> list["Link"]:
        """Those that may be its way back, although no shared name says so."""
        beside, ends = self.beside(link.id), self._ends(link)
        back = [each for each in beside if self._ends(each) != ends]
        paired = {each.circuit for each in beside if self._ends(each) == ends and each.circuit}
        paired.intersection_update(each.circuit for each in back)
        if link.circuit in paired:
            return []
        return [each for each in back if each.circuit not in paired and not (link.circuit and each.circuit)]


class _AsBuilt:
    """Indexes of a topology as it was built. Its patches share them, so each is made once at most."""

    def __init__(self, topology: "Topology") -> None:
        self._links, self._shape = topology.links, topology.shape
        self._node_index, self._link_index = topology.node_index, topology.link_index

    def between(self, source: str, target: str) -> list[int]:
        """The indices of the links from one real node to another."""
        sources, targets = (
            [self._node_index[name] for name in (node, *self._pseudo_nodes.get(node, ()))]
            for node in (source, target)
        )
        return [index for each in targets for index in self._shape.links_between(sources, each)]

    @cached_property
    def owners(self) -> dict[str, str]:
        """The real node of each pseudo-node."""
        namesakes = (
            self._links[self._link_index[name]] for name in self._node_index if name in self._link_index
        )
        return {
            link.id: link.source if link.id == link.target else link.target
            for link in namesakes
            if link.is_port
        }

    @cached_property
    def _pseudo_nodes(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name, owner in self.owners.items():
            found.setdefault(owner, []).append(name)
        return found

    @cached_property
    def circuits(self) -> dict[str, list[int]]:
        """The indices of the links of each."""
        found: dict[str, list[int]] = {}
        for index, name in enumerate(map(attrgetter("circuit"), self._links)):
            if name is not None:
                found.setdefault(name, []).append(index)
        return found
