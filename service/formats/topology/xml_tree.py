"""XML as a tree without namespaces. An entity could expand without limit, so none may be declared."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from service.formats import shape
from service.formats.errors import FormatError
from service.formats.text import decode
from service.formats.topology.messages import quoted, refusal
from service.formats.topology.source import Source

_DECLARED_CODE_PAGE = re.compile(rb"""\s*<\?xml[^>]{0,99}encoding\s*=\s*["'](?!utf)([\w-]{1,40})""", re.I)
_DEEPEST = 100


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]


def parse(source: Source) -> Element:
    text = _text(source)
    elements = text.count("<") - text.count("</")
    shape.check_counts(elements + shape.brackets(text), sum(map(text.count, "=,;")))
    document = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(document))
    parser = expat.ParserCreate(namespace_separator=" ")
    opened = [Element("", {}, 0)]

    def line() -> int:
        return parser.CurrentLineNumber + skipped

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(opened) > _DEEPEST:
            raise refusal(line(), "the XML is nested too deeply")
        element = Element(tag.rpartition(" ")[2], attributes, line())
        opened[-1].children.append(element)
        opened.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        raise refusal(line(), f"the XML entity {quoted(name)} is not expanded; write its text in place")

    def refuse_defaults(*_: object) -> None:
        raise refusal(line(), "an <!ATTLIST> is not applied; write its values in place")

    parser.buffer_text = True  # or each line of text would be a piece of its own
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: opened.pop()
    parser.CharacterDataHandler = lambda piece: opened[-1].pieces.append(piece)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    parser.AttlistDeclHandler = refuse_defaults
    try:
        parser.Parse(document, True)
    except expat.ExpatError as error:
        raise FormatError(
            f"not XML at line {error.lineno + skipped}: {expat.ErrorString(error.code)}"
        ) from None
    except UnicodeError:
        raise FormatError("the file is not text in this encoding; save it as UTF-8") from None
    finally:
        # These refer to the parser, and that cycle would keep the tree in memory.
        parser.StartElementHandler = parser.AttlistDeclHandler = None
        parser.EntityDeclHandler = parser.SkippedEntityHandler = None
    return opened[0].children[0]


def _text(source: Source) -> str:
    if not source.encoding and (declared := _DECLARED_CODE_PAGE.match(source.content)):
        return decode(source.content, declared[1].decode())
    return source.text
