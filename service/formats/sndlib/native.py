"""SNDlib's native format, read into the elements that its XML has for the same network."""

import re
from collections.abc import Callable, Iterator

from service.formats import shape
from service.formats.errors import FormatError
from service.formats.topology.messages import quoted, refusal
from service.formats.topology.xml_tree import Element

_HEADER = re.compile(r"\?\s*SNDlib native format\s*;\s*type\s*:\s*(\w+)", re.IGNORECASE)
_SECTION = re.compile(r"(\w+)\s*\(\s*(\))?")
_TOKEN = re.compile(r"[()]|[^\s()]+")

_Line = tuple[int, str]


def parse(text: str) -> Element:
    shape.check_counts(sum(map(text.count, "\n(")) + len(text) // 50)
    root = Element("network", {}, 1, [structure := Element("networkStructure", {}, 1)])
    sections = _sections(text)
    if "meta" in sections:
        root.children.append(Element("meta", {}, 1, list(map(_setting, sections.pop("meta")))))
    readers: list[tuple[str, Element, Callable[[int, list[str]], Element]]] = [
        ("nodes", structure, _node),
        ("links", structure, _link),
        ("demands", root, _demand),
    ]
    for name, parent, reader in readers:
        records = [reader(line, _TOKEN.findall(content)) for line, content in sections.pop(name, [])]
        parent.children.append(Element(name, {}, 1, records))
    _add_paths(root.all("demands")[0].children, sections.pop("admissible_paths", []))
    root.children += [Element(name.upper(), {}, 1) for name in sections]
    return root


def _sections(text: str) -> dict[str, list[_Line]]:
    """The lines of each, without comments. A section ends where its bracket closes."""
    sections: dict[str, list[_Line]] = {}
    name, depth = "", 0
    for line, written in enumerate(re.split(r"\r\n?|\n", text.rstrip("\x1a")), 1):
        if not (content := re.sub(r"(?:^|\s)#.*", "", written).strip()):
            continue
        if depth:
            if name != "meta" or content == ")":  # its values are free text
                depth += content.count("(") - content.count(")")
            if depth > 0:
                sections[name].append((line, content))
            elif content != ")":
                raise refusal(line, "a bracket closes that was not opened")
        elif header := _HEADER.match(content):
            if header[1].lower() != "network":
                raise refusal(line, f"this is an SNDlib {header[1]:.20} file; give the network file")
        elif start := _SECTION.fullmatch(content):
            if (name := start[1].lower()) in sections:
                raise refusal(line, f"a second {quoted(start[1])} section starts here; keep one")
            sections[name], depth = [], 0 if start[2] else 1
        else:
            raise refusal(line, f"expected a section such as 'NODES (', not {quoted(content)}")
    if depth:
        raise FormatError(f"the file ends inside the section {quoted(name.upper())}; a ')' is missing")
    return sections


def _leaves(line: int, **texts: str) -> list[Element]:
    return [Element(tag, {}, line, pieces=[text]) for tag, text in texts.items()]


def _setting(entry: _Line) -> Element:
    key, equals, value = entry[1].partition("=")
    if not equals:
        raise refusal(entry[0], "write a line of META as: key = value")
    return Element(key.strip().lower(), {}, entry[0], pieces=[value])


def _fits(tokens: list[str], pattern: str) -> bool:
    """In `pattern`, w is a word and < and > are brackets."""
    return bool(re.fullmatch(pattern, "".join({"(": "<", ")": ">"}.get(token, "w") for token in tokens)))


def _node(line: int, tokens: list[str]) -> Element:
    if not _fits(tokens, "w(<ww>)?(<>)*"):
        raise refusal(line, "write a node as: id ( longitude latitude )")
    node = Element("node", {"id": tokens[0]}, line)
    if _fits(tokens[:5], "w<ww>"):
        place = _leaves(line, x=tokens[2].removesuffix(","), y=tokens[3])
        node.children.append(Element("coordinates", {}, line, place))
    return node


def _link(line: int, tokens: list[str]) -> Element:
    if not _fits(tokens, "w<ww>wwww<(ww)*>(<>)?"):
        form = "id ( source target ) capacity capacity_cost routing_cost setup_cost ( modules )"
        raise refusal(line, f"write a link as: {form}")
    name, _, source, target, _, capacity, cost, routing, setup, _, module, *_ = tokens

    def stated(**costs: str) -> list[Element]:
        return _leaves(line, **{tag: text for tag, text in costs.items() if text.strip("0.")})

    installed = Element("preInstalledModule", {}, line, _leaves(line, capacity=capacity) + stated(cost=cost))
    parts = [
        *_leaves(line, source=source, target=target),
        installed,
        *stated(routingCost=routing, setupCost=setup),
    ]
    return Element(
        "link", {"id": name}, line, parts + ([] if module == ")" else _leaves(line, additionalModules=""))
    )


def _demand(line: int, tokens: list[str]) -> Element:
    if not _fits(tokens, "w<ww>www(<>)?"):
        raise refusal(line, "write a demand as: id ( source target ) routing_unit value max_path_length")
    name, _, source, target, _, unit, value, hops, *_ = tokens
    parts = _leaves(line, source=source, target=target, routingUnit=unit, demandValue=value)
    limit = [] if hops.upper() == "UNLIMITED" else _leaves(line, maxPathLength=hops)
    return Element("demand", {"id": name}, line, parts + limit)


def _add_paths(demands: list[Element], lines: list[_Line]) -> None:
    by_id = {demand.attributes["id"]: demand for demand in demands}
    for line, tokens in _path_lists(lines):
        if not _fits(tokens, "w<(w<w+>)*>"):
            raise refusal(line, "write a demand's paths as: demand_id ( path_id ( link_id … ) … )")
        if tokens[0] not in by_id:
            raise refusal(line, f"there are paths for {quoted(tokens[0])}, which is no demand's id")
        paths = [
            Element(
                "admissiblePath",
                {},
                line,
                [Element("linkId", {}, line, pieces=[each]) for each in links.split()],
            )
            for links in re.findall(r"\(([^()]*)\)", " ".join(tokens[2:]))
        ]
        by_id[tokens[0]].children.append(Element("admissiblePaths", {}, line, paths))


def _path_lists(lines: list[_Line]) -> Iterator[tuple[int, list[str]]]:
    """Each demand's tokens, which run over several lines, with the first of those."""
    tokens: list[str] = []
    first = depth = 0
    for line, content in lines:
        first = first if tokens else line
        tokens += _TOKEN.findall(content)
        if not (depth := depth + content.count("(") - content.count(")")):
            yield first, tokens
            tokens = []
