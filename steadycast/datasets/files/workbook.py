"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from datetime import datetime, timedelta
from typing import Any

from steadycast.datasets.files import limits
from steadycast.datasets.files.grid import Line, Top, build_sheet, gather
from steadycast.datasets.files.layout import HEAD_ROWS, find_layout
from steadycast.datasets.files.options import ReadOptions
from steadycast.datasets.files.sheet import Sheet, listed
from steadycast.errors import InputError, suggestion

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_workbook(data: bytes, name: str, options: ReadOptions) -> Sheet:
    """The table in the worksheet that the user names, or else in the first that has dates."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_extent(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = book.sheet_names
        if options.sheet is not None and options.sheet not in titles:
            raise InputError(f'{name} has no sheet "{options.sheet}"; {suggestion(options.sheet, titles)}')
        found = []
        for title in titles if options.sheet is None else [options.sheet]:
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            head = [_line(i, row, options) for i, row in enumerate(rows[:HEAD_ROWS], 1)]
            if layout := find_layout([line.cells for line in head]):
                found.append((title, rows, Top(head, layout)))
                if layout.header and layout.dated and layout.length >= 3:
                    break
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}); save it again, or as CSV"
        ) from None
    if not found:
        raise InputError(f"{name} has no sheet with rows of data: a time and at least one value")
    title, rows, top = max(found, key=lambda each: _merit(each[2]))
    limits.COLUMNS.check(name, top.width)
    first = top.layout.first
    body = gather(name, (_line(i, row, options) for i, row in enumerate(rows[first:], first + 1)), top.width)
    sheet = build_sheet(name, top, body, options)
    if options.sheet is None and (others := [other for other in titles if other != title]):
        sheet.note(f"read the sheet {title} and not {listed(others)}; sheet chooses another")
    return sheet


def _merit(top: Top) -> tuple[bool, ...]:
    return top.layout.length >= 3, bool(top.layout.header), top.layout.dated


def _check_extent(data: bytes, name: str) -> None:
    """One stray cell in a far corner makes the reader set aside memory for every cell before it."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
                with archive.open(part) as stream:
                    stated = re.findall(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"', stream.read(4096))
                if not stated or _extent(stated) > limits.CELLS.most:
                    filled = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>]*[^/>]?(?<!/)>', archive.read(part))
                    limits.CELLS.check(name, _extent(filled))


def _extent(cells: list[tuple[bytes, bytes]]) -> int:
    letters = max((column for column, _ in cells), key=lambda column: (len(column), column), default=b"")
    columns = sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))
    return int(columns * max((int(row) for _, row in cells), default=0))


def _line(number: int, row: list[Any], options: ReadOptions) -> Line:
    return Line(number, [_text(cell, options.decimal or ".") for cell in row])


def _text(cell: Any, decimal: str) -> str:
    """A cell as a text file would hold it, so that both are read by the same rules."""
    if isinstance(cell, float):
        # A fourth decimal keeps 1.234 from being taken for thousands.
        text = repr(cell).removesuffix(".0")
        return (text + "0" * (text[-4:-3] == "." and "e" not in text)).replace(".", decimal)
    if isinstance(cell, datetime):
        # Times are stored as fractions of a day, and sums of those drift off the second.
        near = cell + timedelta(milliseconds=5)
        return str(near.replace(microsecond=0) if near.microsecond <= 10_000 else cell)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell).strip()
