"""Excel workbooks: read by calamine, and written by openpyxl."""

from __future__ import annotations

import io
import itertools
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import IO, Any

from perron.errors import InputError, import_extra
from perron.formats.streams import limits

MOST_ROWS = 1 << 20
LONGEST_CELL = 32_767

_ROWS_FOR_WIDTHS, _NUMBER_WIDTH, _WIDEST = 200, 12, 70
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)""")
_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*([0-9]{1,18})""")
_STRING_COUNT = re.compile(rb"""uniqueCount\s*=\s*["']([0-9]{1,18})""")
_CELL_BYTES = 64


def read_sheets(content: bytearray, wanted: str | None) -> dict[str, list[list[Any]]]:
    """Return the rows of the wanted sheet, or else of each visible sheet that has any."""
    calamine = import_extra("python_calamine", extra="formats", purpose="reading xlsx")
    _check_size(content)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.name.casefold() == (wanted or "").casefold()
            or (wanted is None and sheet.visible == calamine.SheetVisibleEnum.Visible)
        ]
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise InputError(f"the workbook is damaged: {error}") from None
    if wanted is not None and not sheets:
        listed = ", ".join(map(repr, book.sheet_names))
        raise InputError(f"there is no sheet {wanted!r}; the sheets are {listed}")
    return {name: rows for name, rows in sheets.items() if rows}


def with_error_cells(content: bytearray, sheet: str, message: str) -> str:
    """Name the error, such as ``#N/A``, in a cell that a message calls missing."""
    if not (found := re.match(r"row (\d+): the (.*) is missing", message)):
        return message
    openpyxl = import_extra("openpyxl", extra="formats", purpose="reading xlsx")
    with suppress(Exception):  # the first message is true too
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for cell in next(book[sheet].iter_rows(int(found[1]), int(found[1]))):
            if cell.data_type == "e":
                cause = f"the cell {cell.coordinate} holds the error {cell.value}"
                return f"row {found[1]}: {cause}, so the {found[2]} is unknown"
    return message


def _check_size(content: bytearray) -> None:
    """Measure a workbook first: calamine fills the whole rectangle up to its furthest cell."""
    with limits.unpacking("xlsx"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_expansion(len(content), sum(part.file_size for part in archive.infolist()))
        for part in archive.infolist():
            letters, rows, strings, tail = {b"A"}, 1, 0, b""
            with archive.open(part) as stream:
                while chunk := stream.read(1 << 22):
                    text, tail = tail + chunk, chunk[-64:]
                    letters.update(_COLUMN.findall(text))
                    rows = max([rows, *map(int, set(_ROW.findall(text)))])
                    strings = max([strings, *map(int, _STRING_COUNT.findall(text))])
            cells = rows * max(map(_column_number, letters)) + strings
            limits.check_memory(_CELL_BYTES * cells, f"a sheet that spans {cells:,} cells")


def _column_number(letters: bytes) -> int:
    return sum((letter & 31) * 26**place for place, letter in enumerate(letters[:8][::-1]))


def write_workbook(
    names: Sequence[str], rows: Iterable[Sequence[Any]], n_rows: int, stream: IO[bytes]
) -> None:
    """Write one sheet, in which text is never a formula, a number or a date."""
    if n_rows >= MOST_ROWS:
        raise InputError(
            f"a sheet holds {MOST_ROWS - 1:,} rows, not {n_rows:,}; write .csv or .parquet"
        )
    openpyxl = import_extra("openpyxl", extra="formats", purpose="writing xlsx")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Perron")
    sheet.freeze_panes = "A2"
    rows = iter(rows)
    top = [names, *itertools.islice(rows, _ROWS_FOR_WIDTHS)]
    for at, column in enumerate(zip(*top, strict=True), 1):
        longest = max(len(cell) if isinstance(cell, str) else _NUMBER_WIDTH for cell in column)
        letter = openpyxl.utils.get_column_letter(at)
        sheet.column_dimensions[letter].width = min(longest, _WIDEST) + 2
    wrapped = openpyxl.styles.Alignment(wrap_text=True)

    def cells(row: Sequence[Any]) -> Iterator[Any]:
        for value in row:
            if value is None or isinstance(value, bool):
                yield value
                continue
            # As text, since openpyxl would round a float, and take "=..." for a formula.
            cell = openpyxl.cell.WriteOnlyCell(sheet, _escaped(str(value)))
            if _is_exact_number(value):
                cell.data_type = "n"
            else:
                cell.data_type, cell.quotePrefix = "s", True  # text even after it is edited
                if len(cell.value) > _WIDEST:
                    cell.alignment = wrapped
            yield cell

    try:
        for row in itertools.chain(top, rows):
            sheet.append(list(cells(row)))
    finally:
        book.save(stream)  # which also removes openpyxl's temporary file


def _is_exact_number(value: Any) -> bool:
    """Tell whether a spreadsheet, which shows 15 digits, would keep a value."""
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, int) and abs(value) < 10**15


def _escaped(text: str) -> str:
    """Spell what XML cannot hold in the way that Excel reads back."""
    text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    if len(text) > LONGEST_CELL:
        raise InputError(f"a cell holds {LONGEST_CELL:,} characters, and {text[:30]!r}... has more")
    return text
