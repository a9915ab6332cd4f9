"""Cells as numbers, in any country's style, or as text where they are words."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from steadycast.basics.arrays import Bools, Floats
from steadycast.datasets.files.options import ReadOptions
from steadycast.datasets.files.sheet import (
    Column,
    Distinct,
    Sheet,
    blanked,
    counted,
    flags,
    listed,
    matches,
    quoted,
)

DECIMAL_COMMA = "the decimal mark is a comma"

_BLANK = r"[-–—−.?*]+|null|nan|nat|na|n/a|<na>|\\n|#n/?a|#nv|#(div/0|value|ref|num|null|wert)!"
_NO_NUMBER = r"none|nil|missing|no data|n\.? ?[ad]\.?|n/d|k\.? ?a\.?|b/d"
_POWERS = {
    **dict.fromkeys(("K", "k", "Tsd", "tys", "千"), 3),
    **dict.fromkeys(("万", "萬"), 4),
    **dict.fromkeys(("M", "Mio", "mln"), 6),
    **dict.fromkeys(("亿", "億"), 8),
    **dict.fromkeys(("B", "bn", "Mrd", "Md", "mld"), 9),
    **dict.fromkeys(("T", "兆"), 12),
}
_SPACE = "[ \u00a0\u202f\u2009]"
_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥￥₹₩₽₺]|USD|EUR|GBP|CHF|JPY|CNY|PLN|BRL|zł|kr|円|元)"
_UNIT = r"(?:[%％]|°[CF]?|[µμu]g/m[³3]|pp[mb]|hPa|mm|km/h|m/s|mph|kWh)"
_NUMBER = (
    rf"^(?P<bound>[<>≤≥＜]?)=?{_SPACE}*(?P<sign>[-−–+(]?){_SPACE}?{_CURRENCY}?{_SPACE}*(?P<inner>[-−(]?)"
    rf"(?P<digits>[.,]?\d(?:[\d.,]|(?:{_SPACE}|['’])\d\d\d)*)(?:[eE](?P<exponent>[-+]?\d{{1,3}}))?{_SPACE}*"
    rf"(?P<suffix>(?:{'|'.join(_POWERS)})?)(?:\.|{_SPACE})*(?:{_CURRENCY}|{_UNIT})?(?P<after>[-)]|未満|){_SPACE}?%?$"
)
# Digits that are well formed with a point, or with a comma, as the decimal mark. Groups of two are India's.
_STYLES = {
    ".": r"^(\d*|[1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?$",
    ",": r"^(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?$",
}
_CLEAR_POINT = r"\.(\d\d?|\d{4,})([eE]|$)|(^|[-+])0?\.|\d{4}\."
_PYTHON_NUMBER = re.compile(_NUMBER)
_OTHER = {".": ",", ",": "."}


def is_number(cell: str) -> bool:
    """Whether a cell is written like a number in any style."""
    return len(cell) < 60 and _PYTHON_NUMBER.match(cell) is not None


def proved_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark, if some of the cells are numbers with that one only and none with the other only."""
    fits = [{mark for mark, style in _STYLES.items() if re.match(style, cell.lstrip("-"))} for cell in cells]
    marks = {mark for each in fits if len(each) == 1 for mark in each}
    return marks.pop() if len(marks) == 1 else None


class _Cells:
    """A column of text taken apart, before its decimal mark is known."""

    def __init__(self, column: Column, missing: Sequence[str]) -> None:
        self.column = column
        self._missing = pa.array(missing, pa.string())

    @cached_property
    def plain(self) -> Floats | None:
        """The values, if Arrow reads them as they stand. This is all that a clean file pays for."""
        cells = self.column.cells
        if _as_floats(cells[:50]) is not None and (values := _as_floats(cells)) is not None:
            return values
        return _as_floats(blanked(cells, self._blank(cells))) if self._plain_start() else None

    def _plain_start(self) -> bool:
        start = self.column.cells[:50]
        return _as_floats(blanked(start, self._blank(start))) is not None

    def _blank(self, text: Any, pattern: str = f"{_BLANK}|{_NO_NUMBER}") -> Bools:
        return matches(text, f"(?i)^({pattern}|)$") | flags(pc.is_in(text, self._missing))

    @cached_property
    def blank(self) -> Bools:
        """Which distinct cells stand for no number."""
        return self._blank(self.column.distinct.values) | matches(
            self.column.distinct.values, "(?i)^[-+]?inf$"
        )

    @cached_property
    def parts(self) -> dict[str, Any]:
        """The pieces of each distinct cell, null where it is no number."""
        found = pc.extract_regex(blanked(_narrow(self.column.distinct.values), self.blank), _NUMBER)
        parts = dict(zip((piece.name for piece in found.type), found.flatten(), strict=True))
        return parts | {"digits": pc.replace_substring_regex(parts["digits"], f"{_SPACE}|['’]", "")}

    @cached_property
    def fits(self) -> dict[str, Bools]:
        """For each decimal mark, the distinct cells that are well formed with it."""
        return {mark: matches(self.parts["digits"], pattern) for mark, pattern in _STYLES.items()}

    @cached_property
    def numeric(self) -> bool:
        """Whether most cells, or most different cells, are numbers."""
        if self.plain is not None:
            return True
        numbers, codes = self.fits["."] | self.fits[","], self.column.distinct.codes
        words = ~numbers & ~self.blank
        return bool(numbers.sum() > words.sum() or numbers[codes].sum() >= words[codes].sum())

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark, where the column's own cells prove it."""
        if self.plain is not None:
            cells = self.column.cells
            proved = matches(cells[:200], _CLEAR_POINT).any() or matches(cells, _CLEAR_POINT).any()
            return "." if proved else None
        votes = {mark: (self.fits[mark] & ~self.fits[_OTHER[mark]]).sum() for mark in _STYLES}
        return max(votes, key=lambda mark: votes[mark]) if self.numeric and any(votes.values()) else None

    @cached_property
    def marked(self) -> Bools:
        """The rows with a point or a comma between digits."""
        return matches(self.column.cells, r"\d[.,]\d")

    def words(self) -> Any:
        """The column as text, with true and false as 1 and 0."""
        cells = blanked(self.column.cells, self._blank(self.column.cells, _BLANK))
        true = matches(cells, "(?i)^(true|wahr|vrai|verdadero)$")
        filled = flags(cells.is_valid())
        if np.array_equal(true | matches(cells, "(?i)^(false|falsch|faux|falso)$"), filled):
            return np.where(filled, true, np.nan)
        if not flags(pc.string_is_ascii(cells))[filled].all():
            distinct = Distinct.of(cells)
            composed = [normalize("NFC", text) or None for text in distinct.values.to_pylist()]
            cells = pa.array(composed, pa.string()).take(distinct.codes)
        return pd.array(cells, dtype="str")


class ValueReader:
    """Reads a sheet's columns. A column whose decimal mark is in doubt takes that of the others."""

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self._sheet = sheet
        self._decimal = options.decimal
        self._missing = [code.strip() for code in options.missing if isinstance(code, str)]
        self._cells = {column: _Cells(column, self._missing) for column in sheet.columns if not column.typed}
        self._remarks: dict[str, list[str]] = {}

    def numeric(self, column: Column) -> bool:
        """Whether a column holds numbers."""
        return column.typed or self._cells[column].numeric

    def read(self, column: Column) -> Any:
        """A ``float64`` array, or a pandas array of text."""
        if pa.types.is_floating(column.cells.type):
            return column.cells.to_numpy(zero_copy_only=False)
        cells = self._cells.get(column) or _Cells(Column(column.heading, column.name, column.text), ())
        if not cells.numeric:
            return cells.words()
        mark = self._decimal or cells.mark or self._borrowed_mark(cells)
        values = cells.plain if mark == "." and cells.plain is not None else self._convert(cells, mark)
        if blanks := int(np.isnan(values).sum()) - column.cells.null_count:
            example = column.cells.filter(pa.array(np.isnan(values))).drop_null()[0]
            self._remark(f"{quoted(example)} and its like are read as missing", f"{column.name} ({blanks:,})")
        return values

    def report(self) -> None:
        """Note what was done, once for all the columns that it was done to."""
        for remark, names in self._remarks.items():
            self._sheet.note(f"{remark} in {listed(names)}")

    def _remark(self, remark: str, name: str) -> None:
        self._remarks.setdefault(remark, []).append(name)

    def _borrowed_mark(self, cells: _Cells) -> str:
        if not cells.marked.any():
            return "."
        row = int(cells.marked.argmax())
        cell, delimiter = cells.column.cells[row].as_py(), self._sheet.delimiter
        doubt = f"{quoted(cell)} in {cells.column.title} could have a decimal mark or a thousands mark"
        proved = len(self._proved_marks) == 1
        if not proved and "," in cell and delimiter != ",":
            raise self._sheet.error(row, f'{doubt}; set decimal: "," or decimal: "."')
        mark = next(iter(self._proved_marks)) if proved else "."
        # 1.360 beside 955 is more likely a thousand and more.
        among_hundreds = mark in cell and matches(cells.column.cells, r"^\d\d\d$").any()
        if among_hundreds or (not proved and ("," in cell or delimiter == ";")):
            self._sheet.note(
                f'{doubt}: the decimal mark is taken as "{mark}"; if not, set decimal', warning=True
            )
        return mark

    @cached_property
    def _proved_marks(self) -> set[str]:
        return set(filter(None, [self._sheet.decimal, *(cells.mark for cells in self._cells.values())]))

    def _convert(self, cells: _Cells, mark: str) -> Floats:
        column, parts = cells.column, cells.parts
        closed = matches(parts["after"], r"\)")
        opened = matches(parts["sign"], r"\(") | matches(parts["inner"], r"\(")
        signs = np.sum([matches(parts[piece], "[-−–(]") for piece in ("sign", "inner", "after")], axis=0)
        self._refuse(column, ~cells.blank & (~cells.fits[mark] | (opened != closed) | (signs > 1)), mark)
        digits = pc.replace_substring(pc.replace_substring(parts["digits"], _OTHER[mark], ""), mark, ".")
        powers = pa.array(_POWERS.values()).take(pc.index_in(parts["suffix"], pa.array(_POWERS))).fill_null(0)
        written = blanked(pc.utf8_ltrim(parts["exponent"], "+"), ~matches(parts["exponent"], "."))
        # Scaling in the exponent keeps 681.89M exact.
        exponents = pc.add(written.cast(pa.int64()).fill_null(0), powers).cast(pa.string())
        values = pc.binary_join_element_wise(digits, exponents, "e").cast(pa.float64())
        below = matches(parts["bound"], "[<≤＜]") | matches(parts["after"], "未満")
        self._note_bounds(column, below, "half its bound")
        self._note_bounds(column, matches(parts["bound"], "[>≥]"), "its bound")
        if matches(column.distinct.values, "[%％]").any():
            self._remark("percentages are kept as written, so 5% is 5,", column.name)
        if mark == "," and cells.marked.any():
            self._sheet.note(DECIMAL_COMMA)
        scale = np.where(signs > 0, -1.0, np.where(below, 0.5, 1.0))
        return np.asarray(values.to_numpy(zero_copy_only=False) * scale, np.float64)[column.distinct.codes]

    def _refuse(self, column: Column, bad: Bools, mark: str) -> None:
        if not bad.any():
            return
        row = column.distinct.first_row(bad)
        cell = column.cells[row].as_py()
        problem = f"{quoted(cell)} in {column.title} is not a number"
        if is_number(cell):
            raise self._sheet.error(
                row, f'{problem} with "{mark}" as the decimal mark; correct it, or set decimal'
            )
        raise self._sheet.error(row, f"{problem}; list it under missing, or leave the column out of columns")

    def _note_bounds(self, column: Column, bounded: Bools, reading: str) -> None:
        if bounded.any():
            example = column.cells[column.distinct.first_row(bounded)].as_py()
            size = counted(bounded[column.distinct.codes].sum(), "cell")
            halved = " (0.5)" if re.sub(r"\D", "", example) == "1" and "half" in reading else ""
            self._remark(f"{quoted(example)} is read as {reading}{halved}", f"{column.name} ({size})")


def _narrow(text: Any) -> Any:
    """East Asian keyboards type full-width digits and signs."""
    return pc.utf8_normalize(text, "NFKC") if matches(text, "[！-～]").any() else text


def _as_floats(text: Any) -> Floats | None:
    try:
        return np.asarray(text.cast(pa.float64()).to_numpy(zero_copy_only=False), dtype=np.float64)
    except pa.ArrowInvalid:
        return None
