"""Excel workbooks (.xlsx). `tabular.read_table` reads a sheet as it would the same cells in CSV.

`archive` bounds what the file unpacks to, `sheets` takes the cells out with openpyxl, `cell_text` writes each
as text, and `choice` finds the sheet that holds the table. The last three load slowly, so only on demand.
"""

from service.formats.workbook.archive import is_workbook, unpacked_size

__all__ = ["is_workbook", "unpacked_size"]
