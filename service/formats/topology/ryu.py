"""The reply of Ryu to `GET /v1.0/topology/links`, which has neither bandwidths nor delays.

Each entry is one direction, named after its two ports. A node's id is its 16-digit datapath id; ports are
hexadecimal in the reply, and decimal in a link's id.
"""

import re

from service.formats.errors import FormatError
from service.formats.topology.controllers import Remarks, between_ports, of_links
from service.formats.topology.members import Members
from service.formats.topology.messages import quoted
from service.formats.topology.sketch import ImportOptions, Sketch
from service.formats.topology.source import Source


def recognises(source: Source) -> bool:
    return isinstance(source.json, list) and all(
        isinstance(link, dict) and "src" in Members(link) for link in source.json[:1]
    )


def read(source: Source, options: ImportOptions) -> Sketch:
    if not isinstance(source.json, list):
        raise FormatError('Ryu\'s links are a JSON list of objects with "src" and "dst"')
    entries = [Members(entry, f"[{at}]") for at, entry in enumerate(source.json)]
    links = [between_ports(*_end(entry.child("src")), *_end(entry.child("dst"))) for entry in entries]
    for link, entry in zip(links, entries, strict=True):
        link.line = entry.path
    sketch = of_links(links, Remarks())
    sketch.unused.add("link attribute", (name for entry in entries for name in entry.unread()))
    return sketch


def _end(end: Members) -> tuple[str, str]:
    return f"{_hexadecimal(end, 'dpid'):016x}", str(_hexadecimal(end, "port_no"))


def _hexadecimal(end: Members, key: str) -> int:
    text = end.required(key).strip()
    if not re.fullmatch(r"(?:0x)?[0-9a-f]{1,20}", text, re.IGNORECASE):
        raise end.refuse(key, f"{quoted(text)} is not a hexadecimal number")
    return int(text, 10 if isinstance(end.get(key), int) else 16)
