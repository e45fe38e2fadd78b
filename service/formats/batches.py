"""A file of flow requests: a JSON list of them, or the body of `POST …/batches`."""

import re

from api_schemas.batches import BatchRequest
from service.formats.errors import FormatError
from service.formats.strict_json import read_json
from service.formats.workbook import is_workbook


def is_json(data: bytes) -> bool:
    """Else it is taken for a spreadsheet, which `flow_table` reads. This holds in any encoding."""
    start = data[:1024].translate(None, b"\x00\xef\xbb\xbf\xfe\xff \t\r\n")
    return start.startswith((b"{", b"[")) or not (is_workbook(data) or re.search(rb"[,;|\t]", data))


def read_batch(data: bytes) -> BatchRequest:
    document = read_json(data)
    if not isinstance(document, list | dict):
        raise FormatError('a batch is a JSON list of flow requests, or an object with "flows"')
    return BatchRequest.model_validate({"flows": document} if isinstance(document, list) else document)
