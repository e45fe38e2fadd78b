"""What routers know things by: addresses, labels, and the headers of a flow's packets."""

from ipaddress import ip_address, ip_network
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from api_schemas.common import NUMBER, Request

Protocol = Literal["tcp", "udp", "sctp", "icmp", "icmpv6"]
_WITH_PORTS = ("tcp", "udp", "sctp")
_VERSIONS = {"icmp": 4, "icmpv6": 6}


def _address(text: str) -> str:
    try:
        address = ip_address(text)
    except ValueError:
        raise ValueError("must be an IP address with no prefix length, such as 192.0.2.1") from None
    if "%" in text or address.is_unspecified or address.is_multicast:
        raise ValueError("must be the address of one interface, with no zone")
    return str(address)


def _prefix(text: str) -> str:
    try:
        prefix = ip_network(text, strict=False)
    except ValueError:
        prefix = None
    address, slash, length = text.partition("/")
    if prefix is None or "%" in text or (slash and not length.isdecimal()):
        raise ValueError("must be an IP address or prefix, such as 192.0.2.0/24")
    if ip_address(address) != prefix.network_address:
        raise ValueError(f"has bits set beyond its length; write {prefix}, or {address} for one host")
    return str(prefix)


Address = Annotated[str, Field(max_length=64), AfterValidator(_address)]
Prefix = Annotated[str, Field(max_length=64), AfterValidator(_prefix)]
Label = Annotated[int, Field(ge=16, le=2**20 - 1), NUMBER]
"""An MPLS label. Those under 16 are reserved."""
LabelDepth = Annotated[int, Field(ge=1, le=255), NUMBER]
_Port = Annotated[int, Field(ge=1, le=65_535), NUMBER]


def of_one_family(one: str | None, other: str | None) -> bool:
    """Of two addresses or prefixes, either of which may be missing."""
    return one is None or other is None or (":" in one) == (":" in other)


class Match(Request):
    """Which packets are the flow's. They must agree with every field that is set."""

    source_prefix: Prefix | None = None
    destination_prefix: Prefix | None = None
    protocol: Protocol | None = None
    source_port: _Port | None = None
    destination_port: _Port | None = None

    @field_validator("destination_prefix")
    @classmethod
    def _of_the_sources_family(cls, prefix: str | None, info: ValidationInfo) -> str | None:
        if not of_one_family(prefix, info.data.get("source_prefix")):
            raise ValueError("must be of the same IP version as source_prefix")
        return prefix

    @field_validator("protocol")
    @classmethod
    def _of_the_prefixes_family(cls, protocol: str | None, info: ValidationInfo) -> str | None:
        prefix = info.data.get("source_prefix") or info.data.get("destination_prefix")
        if prefix and protocol in _VERSIONS and ip_network(prefix).version != _VERSIONS[protocol]:
            raise ValueError(f"{protocol} goes only with IPv{_VERSIONS[protocol]} prefixes")
        return protocol

    @field_validator("source_port", "destination_port")
    @classmethod
    def _with_a_protocol(cls, port: int | None, info: ValidationInfo) -> int | None:
        if port is not None and info.data.get("protocol", "tcp") not in _WITH_PORTS:
            raise ValueError("needs the protocol tcp, udp or sctp")
        return port

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if all(value is None for _, value in self):
            raise ValueError("would take every packet; set one of its fields, or leave it out")
        return self
