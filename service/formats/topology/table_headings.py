"""Which column of a spreadsheet of links holds what."""

import re
from collections.abc import Sequence

from service.formats.errors import FormatError
from service.formats.tabular import Table, find_column, fold, split_unit
from service.formats.tabular.table import shown
from service.formats.topology import vocabulary
from service.formats.topology.geography import KILOMETRES
from service.formats.topology.vocabulary import ENDS, joined

_OF_NODES = {
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "name": "name",
    "delay_ms": "nodedelay",
    "status": "nodestatus",
    "router_id": "routerid",
    "sid": "sid nodesid",
    "max_sid_depth": "maxsiddepth",
}
_OF_LINKS = {
    "id": "id linkid",
    "direction": "direction",
    "capacity_bps": " ".join(("rate", *vocabulary.CAPACITIES)),
    "delay_ms": " ".join(vocabulary.DELAYS),
    "reservable_bps": "reservable reservablebandwidth reservablecapacity maxreservable",
    "scheduler": "scheduler",
    "rate_cost": "ratecost",
    "fixed_cost": "fixedcost",
    "igp_metric": "igpmetric metric weight igpweight igpcost ospfcost ospfweight isismetric",
    "best_effort_queues": "besteffortqueues",
    "drr_kappa": "drrkappa",
    "classes": "classes trafficclasses",
    "tags": "tag tags",
    "adjacency_sid": "adjacencysid adjsid",
    "local_address": "localaddress",
    "remote_address": "remoteaddress",
}


_HEADINGS = {
    **{
        end: set(names.split()) | joined(names, "node id nodeid router site device")
        for end, names in ENDS.items()
    },
    **{field: set(names.split()) for field, names in _OF_LINKS.items()},
    **vocabulary.PORTS,
    **{
        f"{end}.{field}": joined(ENDS[end], names) | joined(names, f"{ENDS[end]} {number}")
        for number, end in enumerate(ENDS, 1)
        for field, names in _OF_NODES.items()
    },
}
_SEVERAL = {
    "status": vocabulary.STATES | vocabulary.SWITCHES.keys(),
    "srlgs": vocabulary.SRLGS | {f"srlg{number}" for number in range(1, 10)},
    "way": vocabulary.WAY_SWITCHES.keys(),
}
"""These may have more than one column, such as `admin status` and `oper status`."""
_FALLBACKS = {
    "id": {"link", "linkname", "name"},
    "source": _HEADINGS["source.name"],
    "target": _HEADINGS["target.name"],
}
_ATTACHED_UNIT = re.compile(r"(?<=[a-z])(?=(?:[KMGT]bps|Bps|Ms|Us|Km)$)")
_LENGTH_UNIT = re.compile(rf"(?i)[\s_,](?:in )?({'|'.join(KILOMETRES)})$")


def is_header(row: list[str]) -> bool:
    """`A,B` could be the first link of a file without a header, so it takes a third heading to be one."""
    source, target = (find_column(row, _HEADINGS[end] | _FALLBACKS[end]) for end in ENDS)
    if not source or not target:
        return False
    return (
        len(row[source[0]]) > 1
        or len(find_column(row, set().union(*_HEADINGS.values(), *_SEVERAL.values()))) > 2
    )


def find_columns(table: Table) -> dict[str, int]:
    """By field. A node's is as in `source.lat`, and one that may have several columns as in `status:7`."""
    header = list(map(spelled_out, table.header))
    columns: dict[str, int] = {}
    for field, names in (*_HEADINGS.items(), ("circuit", vocabulary.CIRCUITS), *_FALLBACKS.items()):
        if field in columns or not (found := find_column(header, names)):
            continue
        if len(found) > 1:
            raise table.refuse_heading(found[1], f"{shown(table.header[found[0]])} means the same; keep one")
        # Circuits that have one row each name their links, which then name the circuits.
        names_links = field == "circuit" and "id" not in columns and _all_differ(table.columns[found[0]])
        columns = {other: at for other, at in columns.items() if at != found[0]}
        columns["id" if names_links else field] = found[0]
    for end in sorted(ENDS.keys() - columns.keys()):
        raise FormatError(f"line {len(table.title) + 1}: no column has the links' {end}")
    for field, spellings in _SEVERAL.items():
        found = [at for at in find_column(header, spellings) if _fits(field, header[at], table.columns[at])]
        columns |= {f"{field}:{at}": at for at in found}
    for at in find_column(header, vocabulary.LENGTHS):
        if _has_length_unit(header[at], table.columns[at]):
            columns.setdefault("length_km", at)
    return columns


def spelled_out(heading: str) -> str:
    """So that `split_unit` finds the unit of `delay µs`, `CapacityGbps`, `length_km` and `km` too."""
    heading = _ATTACHED_UNIT.sub(" ", re.sub("[µμ]s$", "us", heading))
    if fold(heading) in ("km", "kilometres", "kilometers", "miles"):
        return f"length ({heading})"
    match = _LENGTH_UNIT.search(heading)
    is_length = match and vocabulary.squashed(heading[: match.start()]) in vocabulary.LENGTHS
    return f"{heading[: match.start()]} ({match[1]})" if match and is_length else heading


def _all_differ(cells: Sequence[str]) -> bool:
    names = list(filter(None, cells))
    return len(set(names)) == len(names)


def _fits(field: str, heading: str, cells: Sequence[str]) -> bool:
    """A column headed `down` may hold rates. Without one word of the right kind, it is left unread."""
    name = vocabulary.squashed(split_unit(heading)[0])
    if field == "srlgs" or name in ("status", "state"):
        return True
    read = vocabulary.is_one_way if field == "way" else vocabulary.status_of
    return not any(cells) or any(read(name, cell) is not None for cell in set(cells))


def _has_length_unit(heading: str, cells: Sequence[str]) -> bool:
    if unit := split_unit(heading)[1]:
        return unit.lower() in KILOMETRES
    return any(re.sub(r"^[\d.,\s]+", "", cell).lower() in KILOMETRES for cell in cells)
