"""The ``published`` setting: when each row of a sheet became known."""

from dataclasses import dataclass
from datetime import UTC

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Ints
from steadycast.datasets.clock import in_zone
from steadycast.datasets.files.clocks import DAY
from steadycast.datasets.files.date_order import AmbiguousDatesError
from steadycast.datasets.files.options import ReadOptions
from steadycast.datasets.files.sheet import Column, Sheet, matches
from steadycast.datasets.files.stamps import Stamps, read_stamps
from steadycast.errors import InputError


@dataclass(frozen=True)
class Publication:
    """The column of publication times, as read."""

    column: Column
    stamps: Stamps

    @classmethod
    def read(cls, sheet: Sheet, options: ReadOptions) -> "Publication | None":
        """None without the setting. A date alone stands for the end of that day."""
        if options.published is None:
            return None
        column = sheet.find(options.published, "published")
        if any(sheet.find(typed, "time") is column for typed in options.time or ()):
            raise InputError(
                f"{sheet.name}: {column.title} is under both time and published; under time, name the column "
                "that says which time a row is about"
            )
        stamps = _stamps(sheet, column, options)
        dates = (stamps.wall % DAY == 0) & (stamps.offsets is None)
        dates &= stamps.dates_only if column.typed else ~matches(column.text, r":|\dT\d|^\d{10}")
        if dates.any():
            sheet.note(f"a date in {column.title} with no time of day counts from the end of that day")
        return cls(column, Stamps(stamps.wall + DAY * dates, stamps.offsets))

    def apart(self, numbers: Ints) -> Ints:
        """Numbers the distinct pairs of ``numbers`` and publication, in the order of both."""
        first, second = (np.unique(each, return_inverse=True)[1] for each in (numbers, self.stamps.instants))
        return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1].astype(np.int64)

    def beside(self, times: pd.DatetimeIndex, sheet: Sheet) -> pd.DatetimeIndex:
        """The publication times on the clock of the times that the rows are about."""
        stamps = self.stamps
        is_absolute = stamps.offsets is not None or bool({"utc", "gmt"} & set(self.column.name.split("_")))
        if is_absolute and times.tz is not None:
            return pd.DatetimeIndex(stamps.instants.view("M8[us]")).tz_localize(UTC).tz_convert(times.tz)
        if is_absolute:
            sheet.note(
                f"{self.column.title} has a time zone and the rows' times have none, so both are read as "
                "written; if their clocks differ, set timezone",
                warning=True,
            )
        return in_zone(pd.DatetimeIndex(stamps.wall.view("M8[us]")), times.tz)


def _stamps(sheet: Sheet, column: Column, options: ReadOptions) -> Stamps:
    """``time_format`` is for the rows' times, and need not fit their publication."""
    try:
        return read_stamps(sheet, column, options)
    except AmbiguousDatesError:
        raise
    except InputError as error:
        if options.time_format:
            return _stamps(sheet, column, options.model_copy(update={"time_format": None}))
        raise InputError(
            f"{str(error).rpartition('; ')[0] or error}; published needs a time such as 2024-03-01 06:00 in "
            "every row of that column, so correct it or name another column"
        ) from None
