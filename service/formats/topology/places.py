"""From a place in a JSON or YAML document, such as `links[3].source`, to its line. For refusals only."""

import re

import yaml

from service.formats.topology.source import Source

_PLACE = re.compile(r"^(?:[\w-]+\.)*[\w-]*\[\d+\](?:\.[\w-]+|\[\d+\])*(?=[: ])", re.MULTILINE)
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MOST_BYTES = 2_000_000
"""The document is parsed again, and more slowly. Nobody edits a longer one by hand."""


def with_lines(message: str, source: Source) -> str:
    """Each line of the message that starts with a place gets that place's line in front."""
    if len(source.content) > _MOST_BYTES or not _PLACE.search(message):
        return message
    try:
        # JSON is YAML too, but for its tabs.
        root = yaml.compose(source.text.replace("\t", " "), Loader=_LOADER)
    except (yaml.YAMLError, UnicodeError):
        return message
    return _PLACE.sub(lambda place: f"line {_line(root, place[0])}: {place[0]}", message) if root else message


def _line(node: yaml.Node, place: str) -> int:
    """Of the deepest part of the place that exists. Keys match as they do for `Members`."""
    line = node.start_mark.line
    for index, name in re.findall(r"\[(\d+)\]|([\w-]+)", place):
        if index and isinstance(node, yaml.SequenceNode) and int(index) < len(node.value):
            node = node.value[int(index)]
            line = node.start_mark.line
        elif name and isinstance(node, yaml.MappingNode):
            members = (
                pair for pair in node.value if str(pair[0].value).rpartition(":")[2].lower() == name.lower()
            )
            if not (member := next(members, None)):
                break
            line, node = member[0].start_mark.line, member[1]
    return int(line) + 1
