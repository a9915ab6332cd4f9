"""Which column, or columns, hold the time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from steadycast.basics.arrays import Ints
from steadycast.datasets.files.clocks import DAY, HOUR, MINUTE, SECOND, parse_time_of_day
from steadycast.datasets.files.date_order import calendar_days, with_century
from steadycast.datasets.files.dates import is_time
from steadycast.datasets.files.options import ReadOptions
from steadycast.datasets.files.sheet import Column, Sheet
from steadycast.datasets.files.stamps import (
    Stamps,
    clock_label,
    not_a_time,
    number_kind,
    parse_each,
    read_stamps,
    require_filled,
    spread_clocks,
)
from steadycast.datasets.files.vocabulary import (
    CLOCK_WORDS,
    MONTHS,
    TIME_PARTS,
    TIME_WORDS,
    names_time,
    words,
)
from steadycast.datasets.names import column_name
from steadycast.errors import InputError

_RANGES = {
    **{"year": (0, 2999), "quarter": (1, 4), "month": (1, 12), "week": (1, 53), "day_of_year": (1, 366)},
    **{"day": (1, 31), "hour": (0, 24), "minute": (0, 59), "second": (0, 59)},
}
_UNITS = {"hour": HOUR, "minute": MINUTE, "second": SECOND}
_RECORD_WORDS = words("change changed updated modified released realtime downloaded")
_IN_ORDER = ("year", "month", "day", "hour", "minute", "second")


@dataclass(frozen=True)
class Timing:
    """The time of every row, and the columns that it was read from."""

    stamps: Stamps
    columns: tuple[Column, ...]


def holds_times(column: Column) -> bool:
    """Whether a column's first cells are mostly dates."""
    if column.typed:
        return bool(pa.types.is_timestamp(column.cells.type))
    return 2 * sum(map(is_time, column.sample[:5])) > len(column.sample[:5])


def find_timing(sheet: Sheet, options: ReadOptions) -> Timing:
    """Read the time from the columns that the user names, or else from those that hold it."""
    if options.time is not None:
        return _from_named(sheet, [sheet.find(typed, "time") for typed in options.time], options)
    dated = [column for column in sheet.columns if holds_times(column)]
    parts = _parts(sheet.columns)
    spelt_out = "year" in parts and len(parts) > 1
    leads = bool(dated) and dated[0] is sheet.columns[0]
    if dated and (leads or not spelt_out or any(names_time(column.name) for column in dated)):
        # Stored times in the first place are a frame's index.
        column = dated[0] if leads and dated[0].typed else max(dated, key=_fitness)
        return _with_time_of_day(sheet, column, options)
    if spelt_out:
        return _from_parts(sheet, parts)
    return _with_time_of_day(sheet, _undated_time(sheet, options), options)


def _fitness(column: Column) -> tuple[bool, ...]:
    """How well one of several columns of dates would serve as the time, weightiest reason first."""
    only_clock = column.name in CLOCK_WORDS and all(map(parse_time_of_day, column.sample))
    varies = len(set(column.sample)) > 1 or len(column.distinct.values) > 1
    plain = column.name in TIME_WORDS
    of_the_record = not _RECORD_WORDS.isdisjoint(column.name.split("_"))
    return (
        not only_clock,
        not of_the_record,
        varies,
        plain,
        plain and (column.typed or ":" in column.sample[0]),
    )


def _undated_time(sheet: Sheet, options: ReadOptions) -> Column:
    """A time that is a bare number, or is not recognised, needs its heading or its place to vouch for it."""
    named = [column for column in sheet.columns if names_time(column.name)]
    for column in named:
        if number_kind(column):
            return column
    first = sheet.columns[0]
    kind = number_kind(first)
    if kind == "digits" or (kind in ("unix", "year") and not first.heading):
        return first
    if named or options.time_format:
        return named[0] if named else first
    raise InputError(
        f"{sheet.name}: no column holds dates or times; a table needs one, with time running down the rows. "
        "If there is one, name it under time, with time_format if need be"
    )


def _from_named(sheet: Sheet, columns: list[Column], options: ReadOptions) -> Timing:
    first = columns[0]
    if len(columns) == 1 or options.time_format:
        if len(columns) > 1:
            first = replace(first, cells=pc.binary_join_element_wise(*(each.text for each in columns), " "))
        return Timing(read_stamps(sheet, first, options), tuple(columns))
    if len(columns) == 2 and (holds_times(first) or number_kind(first) in ("digits", "serial")):
        return _add_clock(sheet, Timing(read_stamps(sheet, first, options), (first,)), columns[1])
    parts = _parts(tuple(columns))
    known = len(parts) == len(columns) and "year" in parts
    return _from_parts(sheet, parts if known else dict(zip(_IN_ORDER, columns, strict=False)))


def _with_time_of_day(sheet: Sheet, column: Column, options: ReadOptions) -> Timing:
    """The dates of a column, with the time of day from another where there is one."""
    timing = Timing(read_stamps(sheet, column, options), (column,))
    if not timing.stamps.dates_only:
        return timing
    repeated = not pd.Index(timing.stamps.wall).is_unique
    clocks = (other for other in sheet.columns if other is not column and _is_clock(other, repeated=repeated))
    return _add_clock(sheet, timing, clock) if (clock := next(clocks, None)) else timing


def _is_clock(column: Column, *, repeated: bool) -> bool:
    """Whether a column gives the dates their time of day. 18 or 0.25 needs its heading and repeated dates."""
    headed = column.name in CLOCK_WORDS
    if not (headed or repeated or not column.heading) or not column.sample:
        return False
    if any(cell.replace(".", "", 1).isdigit() for cell in column.sample):
        return (
            headed and repeated and all(cell.isdigit() or parse_time_of_day(cell) for cell in column.sample)
        )
    return all(map(parse_time_of_day, column.sample)) and (headed or ":" in column.sample[0])


def _add_clock(sheet: Sheet, dates: Timing, column: Column) -> Timing:
    require_filled(sheet, column)
    used = [*dates.columns, column]
    if all(cell.isdigit() for cell in column.sample):
        clock = Stamps(_digits_as_clock(sheet, column))
        if minutes := _parts(sheet.columns).get("minute"):
            clock = Stamps(clock.wall + _whole_numbers(sheet, minutes, "minute") * MINUTE)
            used.append(minutes)
    else:
        clocks = parse_each(sheet, column, column.distinct, parse_time_of_day)
        clock = spread_clocks(sheet, clocks, column.distinct.codes)
    offsets = dates.stamps.offsets if clock.offsets is None else clock.offsets
    return Timing(Stamps(dates.stamps.wall + clock.wall, offsets, label=clock_label(clock.wall)), tuple(used))


def _digits_as_clock(sheet: Sheet, column: Column) -> Ints:
    """``18``, ``1800`` or ``180000``: the longest cell tells how many fields all of them have."""
    cells = column.distinct
    width = max(len(text) + len(text) % 2 for text in cells.values.to_pylist())

    def parse(text: str) -> int | None:
        digits = text.zfill(width).ljust(6, "0")
        clock = parse_time_of_day(f"{digits[:2]}:{digits[2:4]}:{digits[4:]}")
        return clock.time if clock else None

    return np.array(parse_each(sheet, column, cells, parse), dtype=np.int64)[cells.codes]


def _parts(columns: tuple[Column, ...]) -> dict[str, Column]:
    """The columns named for a part of the time. ``min`` and ``mm`` are minutes only after the hour."""
    parts: dict[str, Column] = {}
    previous: str | None = None
    for column in columns:
        part = (
            "minute" if previous == "hour" and column.heading.lower() == "mm" else TIME_PARTS.get(column.name)
        )
        if (part, previous) in (("minute", "hour"), ("second", "minute")) or part not in ("minute", "second"):
            previous = part
            if part is not None and not column.empty and not holds_times(column):
                parts.setdefault(part, column)
    return parts


def _from_parts(sheet: Sheet, parts: Mapping[str, Column]) -> Timing:
    calendars = (("month", "day"), ("day_of_year",), ("week",), ("month",), ("quarter",), ())
    calendar = next(names for names in calendars if all(name in parts for name in names))
    daily = calendar in calendars[:2]
    used = ["year", *calendar, *(part for part in _UNITS if part in parts and daily)]
    clock = parts["hour"] if "hour" in used and ":" in parts["hour"].sample[0] else None
    if daily and "hour" not in used:
        clock = sheet.named(CLOCK_WORDS)
    values = {part: _whole_numbers(sheet, parts[part], part) for part in used if parts[part] is not clock}
    year = with_century(values["year"])
    ones = np.ones_like(year)
    month = values.get("month", 3 * values.get("quarter", ones) - 2)
    wall, valid = calendar_days(year, month, values.get("day", ones))
    if not valid.all():
        row = int(valid.argmin())
        written = ", ".join(f"{part} {values[part][row]}" for part in ("year", *calendar))
        raise sheet.error(row, f"there is no date with {written}; correct it")
    if "week" in values:
        # ISO week 1 is the one with 4 January in it, and 1 January 1970 was a Thursday.
        wall = wall + (3 - (wall // DAY + 6) % 7 + 7 * (values["week"] - 1)) * DAY
        sheet.note("weeks are read as ISO weeks, each labelled by its Monday")
    wall = wall + (values.get("day_of_year", ones) - 1) * DAY
    times = sum((values[part] * unit for part, unit in _UNITS.items() if part in values), 0 * ones)
    stamps = Stamps(wall + times, label=clock_label(times) if daily else "start")
    timing = Timing(stamps, tuple(parts[part] for part in values))
    return _add_clock(sheet, timing, clock) if clock else timing


def _whole_numbers(sheet: Sheet, column: Column, part: str) -> Ints:
    def parse(text: str) -> int | None:
        digits = text.removesuffix(".0").lstrip("QqWw")
        if digits.isdecimal() and len(digits) < 5:
            return int(digits)
        return MONTHS.get(column_name(text)) if part == "month" else None

    require_filled(sheet, column)
    values = np.array(parse_each(sheet, column, column.distinct, parse), dtype=np.int64)[
        column.distinct.codes
    ]
    least, most = _RANGES[part]
    if (outside := (values < least) | (values > most)).any():
        raise not_a_time(sheet, column, int(outside.argmax()))
    return values
