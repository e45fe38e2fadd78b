"""Topology files in and out, and what an import did to the operator's patches."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields

import api_schemas as wire
from service.formats.errors import FormatError
from service.formats.topology import (
    ExportFormat,
    Imported,
    ImportOptions,
    ietf,
    read_sketch,
    read_topohub,
    read_topology,
    table,
    write_topology,
)
from service.formats.topology.messages import examples
from service.model.errors import InvalidRequest
from service.model.network import Link, Node, Topology
from service.operations.topology.changes import ChangeOutcome, revise_topology
from service.operations.topology.merging import merged
from service.operations.transaction.state import StoredNetwork

_ADVICE = re.compile(rf"\bset ({'|'.join(field.name for field in fields(ImportOptions))})\b")
_LOSSES = {"csv": table.losses, "ietf": ietf.losses}


def read_import(content: bytes, topohub: str | None, options: ImportOptions) -> Imported:
    """From a file's content, or else from topohub. A refusal names each option that would settle it."""
    if topohub is not None and content:
        raise InvalidRequest("topohub", "takes the place of a file; send one or the other")
    if topohub is not None and options.format != "auto":
        raise InvalidRequest("format", "is that of a file; leave it out with topohub")
    with _refusals("body" if topohub is None else "topohub", options):
        return read_topology(content, options) if topohub is None else read_topohub(topohub, options)


def merge_import(
    network: StoredNetwork,
    content: bytes,
    options: ImportOptions,
    time_budget: float,
    *,
    force: bool,
    dry_run: bool,
) -> tuple[ChangeOutcome, str, list[str]]:
    """Merge a file into the network, or create it. With the outcome come the format and the warnings."""
    with _refusals("body", options):
        sketch, format = read_sketch(content, options)
    warnings: list[str] = []

    def revise(old: Topology) -> Topology:
        with _refusals("body", options):
            new, warnings[:] = merged(old, sketch, options)
        return new

    return revise_topology(network, revise, time_budget, force=force, dry_run=dry_run), format, warnings


@contextmanager
def _refusals(source: str, options: ImportOptions) -> Iterator[None]:
    if options.capacity_rule and options.default_capacity_bps is not None:
        raise InvalidRequest("capacity_rule", "takes the place of default_capacity_bps; give one of them")
    try:
        yield
    except FormatError as error:
        refusal = InvalidRequest(source, error.detail)
        if asked := {found[1]: line for line in error.detail.split("\n") if (found := _ADVICE.search(line))}:
            refusal.detail = error.detail
            refusal.facts["errors"] = [{"field": name, "message": line} for name, line in asked.items()]
        raise refusal from None


def write_export(topology: wire.Topology, format: ExportFormat) -> tuple[bytes, list[str]]:
    """The file, and what of the topology would not read back from it."""
    try:
        return write_topology(topology, format), _LOSSES[format](topology) if format in _LOSSES else []
    except FormatError as error:
        raise InvalidRequest("format", error.detail) from None


def override_warnings(stated: Topology, outcome: ChangeOutcome) -> list[str]:
    """Where the network now differs from the file, and which patches went with their node or link."""
    result = outcome.snapshot.topology
    pairs: list[tuple[Node | Link, Node | Link]] = [
        *((result.node(node.id), node) for node in stated.nodes),
        *((result.declared_links[link.id], link) for link in stated.declared_links.values()),
    ]
    kept = [
        held.id
        for held, read in pairs
        if any(getattr(held, name) != getattr(read, name) for name in held.overrides)
    ]
    lost = [
        str(change.id)
        for change in outcome.differences
        if change.after is None and change.before and change.before.get("overrides")
    ]
    ports = [name for index in result.port_links if (name := result.links[index].id) not in stated.link_index]
    return [
        f"{what}: {len(ids):,} ({examples(ids)})"
        for what, ids in (
            ("nodes and links whose patched values stay in place of the file's", kept),
            ("patched nodes and links that the file lacks, dropped with their patches", lost),
            ("ports that several links share, each now a link to a pseudo-node of its name", ports),
        )
        if ids
    ]
