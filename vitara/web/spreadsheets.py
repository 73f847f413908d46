"""Writing .xlsx downloads."""

from collections.abc import Iterable, Mapping, Sequence
from tempfile import SpooledTemporaryFile
from typing import Any

from django.http import FileResponse
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter


class Sheet:
    def __init__(self, workbook: Workbook, title: str, widths: Mapping[str, int]) -> None:
        """`widths` maps each column's heading to its width in characters."""
        self.sheet = workbook.create_sheet(title)
        self.sheet.freeze_panes = "A2"
        for number, width in enumerate(widths.values(), start=1):
            self.sheet.column_dimensions[get_column_letter(number)].width = width
        headings = self._cells(widths)
        for cell in headings:
            cell.font = Font(bold=True)
        self.sheet.append(headings)

    def add(self, row: Sequence[Any]) -> None:
        self.sheet.append(self._cells(row))

    def _cells(self, values: Iterable[Any]) -> list[Any]:
        cells = []
        for value in values:
            is_text = isinstance(value, str)
            cells.append(
                WriteOnlyCell(self.sheet, ILLEGAL_CHARACTERS_RE.sub("", value) if is_text else value)
            )
            if is_text:
                cells[-1].data_type = "s"  # Or text that starts with = would be a formula.
        return cells


def download(workbook: Workbook, filename: str) -> FileResponse:
    file = SpooledTemporaryFile(max_size=32 * 2**20)  # noqa: SIM115 (the response closes it)
    workbook.save(file)
    file.seek(0)
    return FileResponse(file, as_attachment=True, filename=filename)
