"""An SNDlib file as a tree. A reader takes out what it uses, so that the rest can be named."""

import re
from collections.abc import Iterator
from decimal import Decimal

from service.formats.errors import FormatError
from service.formats.sndlib import native
from service.formats.tabular.rates import rate_scale
from service.formats.topology import xml_tree
from service.formats.topology.messages import quoted, refusal
from service.formats.topology.source import Source
from service.formats.topology.xml_tree import Element

_NATIVE = re.compile(
    rb"(?:^|\r)[ \t]*(?:\? *SNDlib native|(?:NODES|DEMANDS)[ \t]*\([ \t]*(?:\r|$))", re.I | re.M
)
_XML = re.compile(rb"sndlib\.zib\.de|<(?:\w+:)?networkStructure\b")
_NUMBER = re.compile(r"[-+]?(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,2})?", re.ASCII)
_ABOUT_THE_FILE = re.compile(r"version|.*schemaLocation", re.IGNORECASE)


def is_sndlib(content: bytes) -> bool:
    """In any encoding. GraphML that was made from such a file may name SNDlib's site too."""
    start = _start(content)
    if start.startswith(b"<"):
        return bool(_XML.search(start)) and b"<graphml" not in start
    return bool(_NATIVE.search(start))


def parse(source: Source) -> Element:
    if not _start(source.content).startswith(b"<"):
        return native.parse(source.text)
    root = xml_tree.parse(source)
    if root.tag != "network":
        raise refusal(
            root.line, f"expected SNDlib's <network>, not {quoted(root.tag)}; give the network file"
        )
    root.attributes = {
        key: each for key, each in root.attributes.items() if not _ABOUT_THE_FILE.fullmatch(key)
    }
    for nodes in (nodes for part in root.all("networkStructure") for nodes in part.all("nodes")):
        nodes.attributes.setdefault("coordinatesType", "unstated")
    return root


def _start(content: bytes) -> bytes:
    return content[:100_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def part(parent: Element, tag: str) -> Element:
    """The only child of that name, or else an empty one."""
    found = parent.all(tag)
    if len(found) > 1:
        raise refusal(found[1].line, f"<{tag}> appears twice in one <{parent.tag}>; keep one")
    return found[0] if found else Element(tag, {}, parent.line)


def take_all(parent: Element, tag: str) -> list[Element]:
    taken = parent.all(tag)
    parent.children = [child for child in parent.children if child.tag != tag]
    return taken


def take_text(parent: Element, tag: str) -> str | None:
    text = part(parent, tag).text.strip()
    take_all(parent, tag)
    return text or None


def take_required(parent: Element, tag: str) -> str:
    """A child's text, or an attribute."""
    if not (text := take_text(parent, tag) or parent.attributes.pop(tag, "").strip()):
        raise refusal(parent.line, f"the {parent.tag} has no {tag}")
    return text


def take_number(parent: Element, tag: str, signed: bool = False) -> Decimal | None:
    line = part(parent, tag).line
    if (text := take_text(parent, tag)) is None:
        return None
    if not _NUMBER.fullmatch(text):
        raise refusal(line, f"{tag} is {quoted(text)}; write a number, with a decimal point")
    if Decimal(text) < 0 and not signed:
        raise refusal(line, f"{tag} is negative")
    return Decimal(text)


def take_unit(root: Element, option: str | None) -> int | None:
    """Bit/s in the unit of capacities and demands. Only the measured matrices state theirs."""
    meta = part(root, "meta")
    line = part(meta, "unit").line
    stated = take_text(meta, "unit")
    known = re.fullmatch(r"([kmgt]?bit)s?persec", stated or "", re.IGNORECASE)
    scale = rate_scale(f"{known[1]}/s") if known else None
    if option and scale not in (None, rate_scale(option)):
        raise refusal(line, f"the file's unit is {stated}, not {quoted(option)}; leave the option out")
    if stated and not (known or option):
        raise FormatError(f"line {line}: {quoted(stated)} is no known unit; set unit, such as Mbit/s")
    return rate_scale(option) if option else scale


def left_over(element: Element, *containers: str) -> Iterator[str]:
    """The names of what has not been taken. Those in `containers` count only for what they still hold."""
    yield from (name.rpartition(" ")[2] for name in element.attributes)
    for child in element.children:
        if child.tag in containers:
            yield from (f"{child.tag}.{name}" for name in left_over(child, *containers))
        else:
            yield child.tag
