"""Turning a text file into rows of cells, however it was saved."""

import codecs
import csv
import io
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from django.utils.translation import gettext as _

from triage.imports.findings import FileRefusedError

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it begins with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
DELIMITERS = ",;\t|"
LINES_ABOVE_HEADER = 50


@dataclass(frozen=True)
class Table:
    # Lower case, with single spaces.
    header: list[str]
    # Each with its line number, and padded to the header's length.
    rows: Iterator[tuple[int, list[str]]]


def decode(content: bytes) -> str:
    marked = [encoding for mark, encoding in BYTE_ORDER_MARKS.items() if content.startswith(mark)]
    start = content[:200]
    if not marked and start.count(0) > len(start) // 4:  # UTF-16 with no mark.
        marked = ["utf-16-be" if start[0::2].count(0) > start[1::2].count(0) else "utf-16-le"]
    try:
        text = content.decode(marked[0] if marked else "utf-8")
    except UnicodeDecodeError:
        # A stray byte in a name must not cost the readings. In a value or a time, it gets that row skipped.
        text = content.decode(marked[0] if marked else "cp1252", errors="replace")
    return text.replace("\ufeff", "").rstrip("\x1a\0")


def find_table(text: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table under the first line that some delimiter splits into a header."""
    lines = io.StringIO(text, newline=None)
    for number, line in enumerate(islice(lines, LINES_ABOVE_HEADER), start=1):
        for delimiter in DELIMITERS:
            header = [" ".join(cell.lower().split()) for cell in _cells(line, delimiter, number)]
            if is_header(header):
                return Table(header, _rows(lines, delimiter, header, first_number=number + 1))
    return None


def _rows(
    lines: Iterator[str], delimiter: str, header: list[str], first_number: int
) -> Iterator[tuple[int, list[str]]]:
    # Line by line, so that one stray quote cannot swallow the readings below it.
    for number, line in enumerate(lines, start=first_number):
        cells = _cells(line, delimiter, number)
        if any(cells) and [cell.lower() for cell in cells] != header:
            yield number, cells + [""] * (len(header) - len(cells))


def _cells(line: str, delimiter: str, number: int) -> list[str]:
    try:
        [cells] = csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True)
    except csv.Error as error:
        raise FileRefusedError(
            _("Line %(line)d is not CSV: %(why)s.") % {"line": number, "why": error}
        ) from None
    return [unicodedata.normalize("NFKC", cell).replace("\u200b", "").strip() for cell in cells]
