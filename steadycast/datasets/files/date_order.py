"""Which number of a date is the day, and which century a short year is in, judged from the whole column."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from steadycast.basics.arrays import Bools, Ints
from steadycast.datasets.files.clocks import DAY
from steadycast.datasets.files.dates import WrittenDate
from steadycast.datasets.files.sheet import Column, Distinct, Sheet, quoted
from steadycast.errors import InputError

# Where the year, the month and the day stand.
_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}
_FEWEST_TO_JUDGE = 6
_CLEARLY = 4


class AmbiguousDatesError(InputError):
    """The dates read equally well day first and month first."""


@dataclass(frozen=True)
class _Reading:
    """Every row's midnight under one order, in microseconds."""

    order: str
    midnights: Ints
    valid: Bools
    short_years: bool


def calendar_days(year: Ints, month: Ints, day: Ints) -> tuple[Ints, Bools]:
    """Midnights in microseconds since 1970, and which of the dates exist."""
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    valid = (year >= 1000) & (year < 3000) & (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    return days.astype(np.int64) * DAY, valid


def with_century(years: Ints) -> Ints:
    """Two-digit years as the shortest run of years that holds them all and has begun by next year."""
    short = np.unique(years[years < 100])
    if not len(short):
        return years
    first = int(short[np.diff(short, prepend=short[-1] - 100).argmax()])
    latest = date.today().year + 1
    start = latest - (latest - first) % 100
    return np.where(years < 100, start + (years - first) % 100, years)


def settle_dates(
    sheet: Sheet,
    column: Column,
    cells: Distinct,
    dates: list[WrittenDate],
    clock: Ints,
    dayfirst: bool | None,
) -> Ints:
    """Every row's midnight. ``dates`` are the ``cells`` taken apart, and ``clock`` each time of day."""
    numbers = np.array([each.numbers for each in dates], dtype=np.int64)
    ordered = np.array([each.ordered for each in dates])
    orders = list(_ORDERS) if dayfirst is None else ["day first" if dayfirst else "month first"]
    readings = [_read(order, numbers, ordered, cells.codes) for order in orders[: 1 if ordered.all() else 3]]
    possible = [reading for reading in readings if reading.valid.all()]
    if not possible:
        nearest = max(readings, key=lambda reading: reading.valid.sum())
        row = int(nearest.valid.argmin())
        how = "" if ordered[cells.codes[row]] else f" when read {nearest.order}; check the cell, or dayfirst"
        raise sheet.error(row, f"{quoted(column.text[row])} is not a date{how}")
    best = _most_regular(possible, clock)
    if len(best) > 1:
        row = int((best[0].midnights != best[1].midnights).argmax())
        problem = (
            f"{quoted(column.text[row])} could be day first or month first, and no other date settles it"
        )
        raise AmbiguousDatesError(str(sheet.error(row, f"{problem}; set dayfirst: true or dayfirst: false")))
    if dayfirst is None and not ordered.all():
        sheet.note(f"dates are {best[0].order}")
    if best[0].short_years:
        first = np.datetime64(int(best[0].midnights.min()), "us").astype("M8[Y]")
        sheet.note(f"two-digit years are read as starting in {first}")
    return best[0].midnights


def _read(order: str, numbers: Ints, ordered: Bools, codes: Ints) -> _Reading:
    year, month, day = np.where(ordered[:, None], numbers, numbers[:, _ORDERS[order]]).T
    midnights, valid = calendar_days(with_century(year), month, day)
    return _Reading(order, midnights[codes], valid[codes], bool((year < 100).any()))


def _most_regular(readings: list[_Reading], clock: Ints) -> list[_Reading]:
    """The readings that the spacing and the order of the rows cannot tell apart."""
    readings = [
        reading
        for i, reading in enumerate(readings)
        if not any(np.array_equal(reading.midnights, earlier.midnights) for earlier in readings[:i])
    ]
    if len(readings) == 1:
        return readings
    spacings = {reading.order: np.diff(np.unique(reading.midnights + clock)) for reading in readings}
    if len(spacings[readings[0].order]) >= _FEWEST_TO_JUDGE - 1:
        # A wrong order leaves holes far wider than its usual step, and jumps back and forth.
        holes = {order: steps.max() / np.median(steps) for order, steps in spacings.items()}
        readings = [each for each in readings if holes[each.order] < _CLEARLY * min(holes.values())]
        turns = {reading.order: _turns(reading.midnights) for reading in readings}
        if min(turns.values()) == 0:
            readings = [reading for reading in readings if turns[reading.order] < 2]
    # Year first with a short year is rare: it wins only where the others make each row a year of its own.
    usual = [reading for reading in readings if reading.order != "year first"]
    yearly = all(len(spacings[each.order]) and spacings[each.order].min() > 360 * DAY for each in usual)
    return readings[-1:] if yearly and len(usual) < len(readings) else usual


def _turns(midnights: Ints) -> int:
    steps = np.diff(midnights)
    return int(min((steps > 0).sum(), (steps < 0).sum()))
