"""Topology files, in and out.

A reader is a module with `recognises(source: Source) -> bool` and
`read(source: Source, options: ImportOptions) -> Sketch`. It reports what the file says and no more.
`complete` names the nodes and links, drops self-loops and fills in what is missing. A writer is a module with
`write(topology: Topology) -> bytes`.
"""

from importlib import import_module
from typing import NamedTuple, Protocol, cast

from api_schemas import Topology
from service.formats.errors import FormatError
from service.formats.topology.complete import complete
from service.formats.topology.sketch import ExportFormat, Format, ImportOptions, Sketch
from service.formats.topology.source import Source
from service.formats.workbook import is_workbook

__all__ = [
    "ExportFormat",
    "Format",
    "ImportOptions",
    "Imported",
    "read_topohub",
    "read_topology",
    "write_topology",
]

_MODULES: dict[Format, str] = {
    "graphml": "graphml",
    "sndlib": "sndlib",
    "gml": "gml",
    "kytos": "kytos",
    "ietf": "ietf",
    "frr": "frr",
    "onos": "onos",
    "ryu": "ryu",
    "node-link": "node_link",
    "containerlab": "containerlab",
    "json": "native",
    "yaml": "native",
    "csv": "table",
    "xlsx": "table",
}
"""In the order in which they are asked whether they recognise a file."""


class Imported(NamedTuple):
    topology: Topology
    warnings: list[str]
    format: str


class _Module(Protocol):
    def recognises(self, source: Source) -> bool: ...
    def read(self, source: Source, options: ImportOptions) -> Sketch: ...
    def write(self, topology: Topology) -> bytes: ...


def read_topology(content: bytes, options: ImportOptions | None = None) -> Imported:
    """Read a file in the format that `options` names, or else in the one that its content shows."""
    options = options or ImportOptions()
    try:
        sketch, found = read_sketch(content, options)
        return Imported(*complete(sketch, options), found)
    except FormatError as error:
        from service.formats.topology.places import with_lines

        raise FormatError(with_lines(error.detail, Source(content, options.encoding))) from None


def read_sketch(content: bytes, options: ImportOptions) -> tuple[Sketch, Format]:
    if not content.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"):
        raise FormatError("the file is empty")
    source = Source(content, options.encoding)
    found = _detect(source) if options.format == "auto" else options.format
    sketch = _module(found).read(source, options)
    sketch.warnings = list(dict.fromkeys([*source.warnings, *sketch.warnings]))
    return sketch, found


def read_topohub(name: str, options: ImportOptions) -> Imported:
    """A network of the topohub package, such as `sndlib/abilene`."""
    from service.formats.topology import topohub

    return Imported(*complete(topohub.sketch(name), options), "topohub")


def write_topology(topology: Topology, format: ExportFormat) -> bytes:
    return _module(format).write(topology)


def _module(format: Format) -> _Module:
    return cast(_Module, import_module(f"{__name__}.{_MODULES[format]}"))


def _detect(source: Source) -> Format:
    if is_workbook(source.content):  # the others look at text
        return "xlsx"
    for format in _MODULES:
        if _module(format).recognises(source):
            return "yaml" if format == "json" and source.json is None else format
    raise FormatError(
        f"the file is in no known format; if it is one of these, set format: {', '.join(_MODULES)}"
    )
