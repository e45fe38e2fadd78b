"""A file on its way to a reader, decoded and parsed once however many readers look at it."""

import re
from functools import cached_property
from typing import Any

from service.formats.errors import FormatError
from service.formats.strict_json import parse_json
from service.formats.text import decode, decode_leniently
from service.formats.workbook import is_workbook

_JSON = re.compile(r"""(?:\s|(?://|#)[^\n]*+|/\*(?s:.*?)\*/)*+(?:\{|\[\s*+(?:[\[\]{"'/]|$))""")


class Source:
    def __init__(self, content: bytes, encoding: str | None = None) -> None:
        self.content = content
        self.encoding = encoding
        self.warnings: list[str] = []

    @cached_property
    def text(self) -> str:
        """Unmarked text that is not UTF-8 is read as Windows-1252, with a warning."""
        if is_workbook(self.content):
            raise FormatError("the file is a workbook or a ZIP archive, not text; set format to xlsx")
        if self.encoding:
            return decode(self.content, self.encoding)
        text, warning = decode_leniently(self.content)
        self.warnings += [warning] if warning else []
        return text

    @cached_property
    def json(self) -> Any:
        """None unless the text starts like JSON, past comments. Broken JSON is refused."""
        if not _JSON.match(self.text):
            return None
        return parse_json(self.text)
