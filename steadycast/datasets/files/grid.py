"""From the rows of a text file or a worksheet to a sheet, leaving out what is not the table."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa

from steadycast.basics.arrays import Bools, Ints
from steadycast.datasets.files import limits
from steadycast.datasets.files.dates import is_time
from steadycast.datasets.files.headings import read_headings
from steadycast.datasets.files.layout import Layout, Row, mostly_numbers
from steadycast.datasets.files.numbers import DECIMAL_COMMA, is_number
from steadycast.datasets.files.options import ReadOptions
from steadycast.datasets.files.sheet import Column, Distinct, Sheet, counted, flags, matches, quoted, trimmed
from steadycast.datasets.files.vocabulary import names_time
from steadycast.datasets.names import column_name
from steadycast.datasets.table import Label

_CELLS_IN_A_BATCH = 500_000


@dataclass(frozen=True)
class Line:
    """A row's cells, and its number in the file."""

    number: int
    cells: Row


@dataclass(frozen=True)
class Body:
    """All from the first row of data on: Arrow arrays by column, and each row's line and length.

    ``decimal`` is the mark with which some columns were already read as numbers.
    """

    columns: list[Any]
    lines: Ints
    lengths: Ints
    decimal: str | None = None


@dataclass(frozen=True)
class Top:
    """The first lines of a file, and the table found in them."""

    lines: Sequence[Line]
    layout: Layout
    delimiter: str | None = None

    @property
    def levels(self) -> list[Row]:
        """The rows of headings, each cell over its own column."""
        return [self._aligned(self.lines[i].cells) for i in self.layout.header]

    @property
    def width(self) -> int:
        """How many columns the table has."""
        return max(map(len, self.levels), default=self.layout.width)

    def _aligned(self, row: Row) -> Row:
        anchor, width = self.layout.anchor, self.layout.width
        if self.delimiter == " " and row[0] == "#" and len(row) > width:
            return row[1:]
        if len(row) != width - 1:
            return row
        first = self.lines[self.layout.first].cells
        if self.delimiter == " " and re.match(r"\d\d?:\d\d", "".join(first[anchor + 1 : anchor + 2])):
            return [*row[: anchor + 1], "", *row[anchor + 1 :]]
        # R writes no heading over its row names.
        timed = [j for j, cell in enumerate(row) if names_time(column_name(cell))]
        unheaded = timed[:1] == [anchor - 1] or (not timed and (self.delimiter == " " or len(row) == 1))
        return ["", *row] if unheaded else row


def gather(name: str, lines: Iterable[Line], width: int) -> Body:
    """Rows of any length as ``width`` columns, and a last one for whatever lies beyond them."""
    batches: list[list[Any]] = []
    numbers: list[int] = []
    lengths: list[int] = []
    stream = (line for line in lines if line.cells)
    while batch := list(islice(stream, max(1, _CELLS_IN_A_BATCH // width))):
        numbers.extend(line.number for line in batch)
        lengths.extend(len(line.cells) for line in batch)
        limits.CELLS.check(name, len(numbers) * width)
        rows = (c if len(c := line.cells) <= width else [*c[:width], " ".join(c[width:])] for line in batch)
        columns = zip_longest([""] * (width + 1), *rows, fillvalue="")
        batches.append([pa.array(cells[1:], pa.string()) for cells in columns])
    joined = [pa.concat_arrays(chunks) for chunks in zip(*batches, strict=True)]
    return Body(joined, np.array(numbers), np.array(lengths))


def build_sheet(name: str, top: Top, body: Body, options: ReadOptions) -> Sheet:
    """The table under its headings. The body's columns are used up, so as not to be held twice."""
    layout = top.layout
    headed = any(names_time(column_name("".join(row[layout.anchor :][:1]))) for row in top.levels)
    headings = read_headings(top.levels, top.width, layout.anchor if layout.dated or headed else None)
    body.columns.reverse()
    columns = [
        Column(typed, column, trimmed(body.columns.pop()))
        for typed, column in zip(headings.typed, headings.names, strict=True)
    ]
    surplus = [Column("", "", trimmed(cells)) for cells in reversed(body.columns)]
    sheet = Sheet(name, (*columns, *surplus), body.lines, "line" if top.delimiter else "row", top.delimiter)
    _note_top(sheet, top, headings.unused)
    if body.decimal == ",":
        sheet.note(DECIMAL_COMMA)
    rows = _rows_of_data(sheet, top, options)
    sheet = sheet.only(rows)
    for column in sheet.columns[len(columns) :]:
        if not column.empty:
            raise sheet.error(
                int(flags(column.cells.is_valid()).argmax()),
                f"{quoted(column.sample[0])} lies beyond the table's {counted(top.width, 'column')}; "
                "give it a heading, put quotes round a cell that holds the delimiter, or set delimiter",
            )
    last_heading = max((j for j, typed in enumerate(headings.typed, 1) if typed), default=top.width)
    _check_lengths(sheet, body.lengths[rows] < last_heading)
    label: Label | None = "start" if headings.from_trends else None
    return replace(sheet, columns=sheet.columns[: len(columns)], label=label, decimal=body.decimal)


def _note_top(sheet: Sheet, top: Top, unused: list[int]) -> None:
    header = top.layout.header
    read = {i for k, i in enumerate(header) if k not in unused}
    skipped = [
        line for i, line in enumerate(top.lines[: top.layout.first]) if i not in read and any(line.cells)
    ]
    if skipped:
        text = " ".join(filter(None, skipped[0].cells))
        anchor = top.layout.anchor
        like_data = any(
            is_time("".join(line.cells[anchor:][:1])) and mostly_numbers(line.cells) for line in skipped
        )
        message = f"skipped {counted(len(skipped), sheet.unit)} above the data, starting {quoted(text)}"
        sheet.note(message, warning=like_data)
    if not header and top.layout.length == 1 and sum(map(is_time, top.lines[top.layout.first].cells[:9])) > 1:
        raise sheet.error(0, "the dates run across the page; turn the table so that time runs down the rows")
    if not header:
        sheet.note("no row of headings was found, so columns are named by their place", warning=True)


def _check_lengths(sheet: Sheet, short: Bools) -> None:
    if not short.any():
        return
    if sheet.delimiter == " ":
        problem = "the row is short, and spaces cannot show which cell is absent"
        raise sheet.error(int(short.argmax()), f"{problem}; write NA in its place, or set delimiter")
    places = sheet.places(np.flatnonzero(short))
    cut_off = short[-1] and short.sum() == 1
    doubt = "; the file may be cut off" if cut_off else ""
    sheet.note(f"the cells absent from short rows are missing ({places}){doubt}", warning=bool(cut_off))


def _rows_of_data(sheet: Sheet, top: Top, options: ReadOptions) -> Bools:
    """All rows but the empty ones, remarks, repeated headings, and whatever follows the table."""
    timed = _timed_rows(sheet, top.layout, options)
    if timed.all() or not timed.any():
        return np.ones_like(timed)
    keep = np.any([flags(column.cells.is_valid()) for column in sheet.columns], axis=0)
    if empty := int((~keep).sum()):
        sheet.note(f"skipped {counted(empty, 'empty row')}")
    last = int(np.flatnonzero(timed)[-1])
    headings = [
        list(filter(None, line.cells))
        for line in top.lines[min(top.layout.header, default=0) : top.layout.first]
    ]
    skipped, after_gap = [], False
    for row in map(int, np.flatnonzero(keep & ~timed)):
        cells = [cell for column in sheet.columns if (cell := column.text[row].as_py())]
        gap = row > 0 and (not keep[row - 1] or sheet.lines[row] > sheet.lines[row - 1] + 1)
        after_gap = gap or (after_gap and not timed[row - 1])
        new_table = after_gap and len(cells) > 1 and cells not in headings and not mostly_numbers(cells)
        if row > last or (new_table and not cells[0].startswith("#")):
            _note_rest(sheet, keep[row:], timed[row:], row, cells)
            keep[row:] = False
            break
        if not (cells in headings or cells[0].startswith("# ") or _is_remark(cells)):
            break  # Values with no proper time: reading the time will say so.
        skipped.append(row)
    if skipped:
        keep[skipped] = False
        sheet.note(f"skipped remarks or repeated headings ({sheet.places(skipped)})")
    return np.asarray(keep)


def _is_remark(cells: Row) -> bool:
    """Words on their own. A row of data with the wrong delimiter is one cell too, but is mostly digits."""
    return len(cells) == 1 and not is_number(cells[0]) and 2 * sum(map(str.isdigit, cells[0])) < len(cells[0])


def _note_rest(sheet: Sheet, filled: Bools, timed: Bools, row: int, cells: Row) -> None:
    sheet.note(
        f"skipped {counted(filled.sum(), sheet.unit)} after the table, from {sheet.places([row])}: "
        f"{quoted(' '.join(cells))}",
        warning=mostly_numbers(cells) or bool(timed.sum() > filled.sum() / 4),
    )


def _timed_rows(sheet: Sheet, layout: Layout, options: ReadOptions) -> Bools:
    if options.time:
        anchor = sheet.find(options.time[0], "time")
    elif layout.dated:
        anchor = sheet.columns[layout.anchor]
    else:
        anchor = next((c for c in sheet.columns if names_time(c.name)), sheet.columns[layout.anchor])
    if not layout.dated or options.time or options.time_format:
        timed = matches(anchor.cells, r"^\W?\d" if not options.time_format else r"\d")
    else:
        timed = matches(anchor.cells, r"^\d+[-/.]\d+[-/.]\d")
    if not timed.all():
        others = Distinct.of(anchor.cells.filter(pa.array(~timed)))
        timed[~timed] = np.array([is_time(cell) for cell in others.values.to_pylist()])[others.codes]
    return timed
