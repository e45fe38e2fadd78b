"""Workbooks for tests, made as a spreadsheet would save them."""

import io
import re
import zipfile

from openpyxl import Workbook


def workbook(rows=None, change=lambda sheet: None, **sheets):
    """A cell may be a pair of a value and its number format. `change` gets the first sheet."""
    book = Workbook()
    book.remove(book.active)
    book.calculation.fullCalcOnLoad = None
    for name, content in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(name)
        for row, cells in enumerate(content, 1):
            for column, cell in enumerate(cells, 1):
                value, code = cell if isinstance(cell, tuple) else (cell, None)
                written = sheet.cell(row, column, value)
                written.number_format = code or written.number_format
    change(book.worksheets[0])
    book.save(file := io.BytesIO())
    files = parts(file.getvalue())  # without the time of saving, so that seeded tests repeat
    files["docProps/core.xml"] = re.sub(
        rb"20[-\d]{8}T[:\d]{8}", b"2026-01-01T00:00:00", files["docProps/core.xml"]
    )
    return zipped(files)


def parts(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def edited(content, old, new, part="xl/worksheets/sheet1.xml"):
    files = parts(content)
    assert old in files[part], files[part]
    return zipped(files | {part: files[part].replace(old, new)})
