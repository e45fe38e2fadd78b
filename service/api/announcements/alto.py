"""Announcements as ALTO documents (RFC 7285, with the cost metric of RFC 9439).

ALTO allows one cost map for each cost type and network map, so each bandwidth class has its own network map.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_network
from typing import Annotated
from urllib.parse import quote

from pydantic import BaseModel, Field, ValidationError

from service.api.http.responses import Fields, moment
from service.model.announcement import Offer
from service.store.announcements import Publication

ELSEWHERE = "@elsewhere"
"""The PID of every address that is behind no border node. It has no costs."""
EMPTY_MAP = "empty-network-map"
COST_TYPES: dict[str, Fields] = {
    "delay": {
        "cost-mode": "numerical",
        "cost-metric": "delay-ow:mean",
        "cost-context": {"cost-source": "sla"},
        "description": "An upper bound on the mean one-way delay, in microseconds",
    },
    "routingcost": {
        "cost-mode": "numerical",
        "cost-metric": "routingcost",
        "description": "The same figures, for clients of the base protocol",
    },
}
_LONGEST_NAME = 64
_LONGEST_NETWORK = 32  # leaves a resource id room for the class and the kind
_DIGEST = 12


def media_type(kind: str) -> str:
    return f"application/alto-{kind}+json"


def alto_name(name: str, longest: int = _LONGEST_NAME) -> str:
    """`name` if ALTO allows it. Otherwise a likeness and a digest, joined by an @, which no kept name has."""
    likeness = re.sub(r"[^0-9A-Za-z_:-]", "_", name)
    if likeness == name and len(name) <= longest:
        return name
    return f"{likeness[: longest - _DIGEST - 1]}@{_digest(name)[:_DIGEST]}"


@dataclass(frozen=True)
class Maps:
    """The resources of one bandwidth class of one announcement."""

    network: str
    bandwidth: int
    publication: Publication

    def resource_id(self, kind: str) -> str:
        return f"{alto_name(self.network, _LONGEST_NETWORK)}-{self.bandwidth}-{kind}"

    @property
    def pid_property(self) -> str:
        return f"{self.resource_id('network-map')}.pid"

    def entries(self, root: str) -> Fields:
        """For the directory."""
        base = f"{root}/networks/{quote(self.network, safe='')}/{self.bandwidth}"
        uses = [self.resource_id("network-map")]
        kinds: dict[str, Fields] = {"network-map": {"media-type": media_type("networkmap")}}
        for name in COST_TYPES:
            capabilities = {"cost-type-names": [name]}
            kinds[name] = {"media-type": media_type("costmap"), "capabilities": capabilities, "uses": uses}
        kinds["endpoints"] = {
            "media-type": media_type("endpointprop"),
            "accepts": media_type("endpointpropparams"),
            "capabilities": {"prop-types": [self.pid_property]},
        }
        return {self.resource_id(kind): {"uri": f"{base}/{kind}", **entry} for kind, entry in kinds.items()}

    def network_map(self) -> Fields:
        terms = self.publication.terms
        behind = {alto_name(node): terms.prefixes.get(node, []) for node in terms.border_nodes}
        return network_map(self.resource_id("network-map"), behind)

    def cost_map(self, cost_type: str, offers: list[Offer]) -> Fields:
        costs: dict[str, dict[str, int]] = {}
        for source, destination, bandwidth, microseconds in offers:
            if bandwidth == self.bandwidth:
                costs.setdefault(alto_name(source), {})[alto_name(destination)] = microseconds
        meta = {
            "vtag": {"resource-id": self.resource_id(cost_type), "tag": str(self.publication.version)},
            "dependent-vtags": [self.network_map()["meta"]["vtag"]],
            "cost-type": COST_TYPES[cost_type],
            "priv:pathbound": {
                "asn": self.publication.terms.asn,
                "bandwidth_bps": self.bandwidth,
                "expires_at": moment(self.publication.expires_at),
            },
        }
        return {"meta": meta, "cost-map": costs}


def directory(root: str, publications: Mapping[str, Publication]) -> Fields:
    resources: Fields = {}
    for network, publication in publications.items():
        for bandwidth in publication.terms.bandwidths:
            resources |= Maps(network, bandwidth, publication).entries(root)
    if not resources:  # a root directory must name a default network map
        resources[EMPTY_MAP] = {"uri": f"{root}/{EMPTY_MAP}", "media-type": media_type("networkmap")}
    meta = {"cost-types": COST_TYPES, "default-alto-network-map": next(iter(resources))}
    return {"meta": meta, "resources": resources}


def network_map(resource_id: str, prefixes: Mapping[str, list[str]]) -> Fields:
    """Complete, as ALTO requires: every address has a PID."""
    claimed = {prefix for listed in prefixes.values() for prefix in listed}
    rest = [prefix for prefix in ("0.0.0.0/0", "::/0") if prefix not in claimed]
    pids: dict[str, dict[str, list[str]]] = {}
    for pid, listed in {**prefixes, ELSEWHERE: rest}.items():
        pids[pid] = {}
        for prefix in listed:
            pids[pid].setdefault(f"ipv{ip_network(prefix).version}", []).append(prefix)
    vtag = {"resource-id": resource_id, "tag": _digest(json.dumps(pids, sort_keys=True))}
    return {"meta": {"vtag": vtag}, "network-map": pids}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


MOST_BYTES = 100_000
_ADDRESS_TYPES: dict[str, type[IPv4Address | IPv6Address]] = {"ipv4": IPv4Address, "ipv6": IPv6Address}
_CODES = {
    "json_invalid": "E_SYNTAX",
    "model_type": "E_SYNTAX",
    "missing": "E_MISSING_FIELD",
    "list_type": "E_INVALID_FIELD_TYPE",
}
_Strings = Annotated[list[Annotated[str, Field(max_length=128)]], Field(min_length=1)]


class AltoError(Exception):
    def __init__(self, status: int, code: str, **facts: str) -> None:
        super().__init__(code)
        self.status, self.meta = status, {"code": code, **facts}


class _Query(BaseModel):
    properties: _Strings
    endpoints: _Strings


def endpoint_properties(maps: Maps, body: bytes) -> Fields:
    query = _parse(body)
    for name in query.properties:
        if name != maps.pid_property:
            raise AltoError(400, "E_INVALID_FIELD_VALUE", field="properties", value=name)
    document = maps.network_map()
    owners = {
        ip_network(prefix): pid
        for pid, by_type in document["network-map"].items()
        for listed in by_type.values()
        for prefix in listed
    }
    found = {}
    for endpoint in query.endpoints:
        prefix = ip_network(_address(endpoint))
        while prefix not in owners:
            prefix = prefix.supernet()
        found[endpoint] = {maps.pid_property: owners[prefix]}
    return {"meta": {"dependent-vtags": [document["meta"]["vtag"]]}, "endpoint-properties": found}


def _parse(body: bytes) -> _Query:
    try:
        return _Query.model_validate_json(body)
    except ValidationError as error:
        fault = error.errors()[0]
        facts = {"field": str(fault["loc"][0])} if fault["loc"] else {"syntax-error": fault["msg"]}
        raise AltoError(400, _CODES.get(fault["type"], "E_INVALID_FIELD_VALUE"), **facts) from None


def _address(endpoint: str) -> bytes:
    kind, _, address = endpoint.partition(":")
    try:
        return _ADDRESS_TYPES[kind](address).packed
    except (KeyError, ValueError):
        raise AltoError(400, "E_INVALID_FIELD_VALUE", field="endpoints", value=endpoint) from None
