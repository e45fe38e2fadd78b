"""The ZIP archive around a workbook. A small one can unpack to a thousand times its size."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from service.formats import shape
from service.formats.errors import FormatError

MOST_PARTS = 10_000
MOST_BYTES = 2**30
"""Unpacked. A server applies the smaller limit of the route first."""

_PIECE = 2**20
_OLDER_OFFICE = b"\xd0\xcf\x11\xe0"
_DOCTYPE = b"<!DOCTYPE"
_OTHER_KINDS = {
    "content.xml": "an OpenDocument file",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "Index/Document.iwa": "an Apple Numbers file",
}


def is_workbook(data: bytes) -> bool:
    """Any ZIP archive or older Office file is taken for one, and `unpack` says if it is something else."""
    return data.startswith((b"PK\x03\x04", _OLDER_OFFICE))


def unpacked_size(data: bytes) -> int:
    """As the archive states it. `unpack` takes out no more than that."""
    with _opened(data) as archive:
        return sum(part.file_size for part in archive.infolist())


def unpack(data: bytes) -> io.BytesIO:
    """The same archive without compression, so that whoever reads it next cannot be made to unpack more."""
    if unpacked_size(data) > MOST_BYTES:
        raise FormatError(
            f"unpacked, the workbook is larger than {MOST_BYTES:,} bytes; save the sheet as CSV"
        )
    plain, elements, attributes = io.BytesIO(), 0, 0
    with _opened(data) as archive, zipfile.ZipFile(plain, "w") as copy:
        _check_parts(archive)
        for part in archive.infolist():
            with archive.open(part) as source, copy.open(part.filename, "w") as target:
                start, tail = None, b""
                while piece := source.read(_PIECE):
                    target.write(piece)
                    marks = piece.replace(b"\0", b"")  # UTF-16 is counted too
                    start = start or marks[:100]
                    if not re.match(rb"[\xef\xbb\xbf\xfe\xff\s]*(?:<|$)", start):
                        continue  # a picture
                    if _DOCTYPE in tail + marks:
                        raise FormatError("the workbook's XML has a <!DOCTYPE>, which no spreadsheet writes")
                    tail = marks[-len(_DOCTYPE) :]
                    elements += marks.count(b"<") - marks.count(b"</")
                    attributes += marks.count(b"=")
                    shape.check_counts(elements, attributes)
    return plain


def damaged() -> FormatError:
    return FormatError("the workbook is damaged or cut short; open it, and save it again as .xlsx or CSV")


@contextmanager
def _opened(data: bytes) -> Iterator[zipfile.ZipFile]:
    if data.startswith(_OLDER_OFFICE):
        raise FormatError(
            "the file is an .xls workbook, or one with a password; save it as plain .xlsx or CSV"
        )
    if data.count(b"PK\x01\x02") > MOST_PARTS:
        raise FormatError(f"the workbook has more than {MOST_PARTS:,} parts; save the sheet as CSV")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError):
        raise damaged() from None


def _check_parts(archive: zipfile.ZipFile) -> None:
    names = archive.namelist()
    for name, kind in _OTHER_KINDS.items():
        if name in names:
            raise FormatError(f"the file is {kind}; save it as .xlsx or CSV")
    if "[Content_Types].xml" not in names:
        raise FormatError("the file is a ZIP archive, but no .xlsx workbook; unpack it first")
    usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # the other methods unpack without a bound
    if len(set(names)) < len(names) or any(part.compress_type not in usual for part in archive.infolist()):
        raise damaged()
