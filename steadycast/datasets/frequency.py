"""How often a series is observed."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

Kind = Literal["intraday", "daily", "trading days", "weekly", "monthly", "irregular"]
DAY = pd.Timedelta(days=1)
MONTH = pd.Timedelta(days=30.4375)


@dataclass(frozen=True)
class Frequency:
    """A kind of clock and the usual length of its step. Quarters and years are monthly with longer steps."""

    kind: Kind
    step: pd.Timedelta

    @property
    def months(self) -> int:
        """Months in a step of a monthly clock."""
        return round(float(self.step / MONTH))

    @property
    def offset(self) -> Any:
        """What to add to a period's start to reach its end. Days and months follow the wall clock."""
        if self.kind == "monthly":
            return pd.DateOffset(months=self.months)
        if self.step >= DAY and self.kind != "irregular":
            return pd.DateOffset(days=self.step.days)
        return self.step

    def __str__(self) -> str:
        if self.kind == "intraday":
            minutes = self.step / pd.Timedelta(minutes=1)
            return "hourly" if minutes == 60 else f"every {minutes:g} minutes"
        if self.kind == "monthly":
            return {1: "monthly", 3: "quarterly", 12: "yearly"}.get(
                self.months, f"every {self.months} months"
            )
        if self.kind in ("daily", "weekly") and self.step.days not in (1, 7):
            return f"every {self.step.days} days"
        return self.kind


def infer_frequency(times: pd.DatetimeIndex) -> Frequency:
    """The frequency of sorted, distinct times, from their commonest spacing."""
    if len(times) < 2:
        return Frequency("irregular", DAY)
    wall = times.tz_localize(None)
    if _commonest(_spacings(times)) < pd.Timedelta(hours=23):
        return _evenly_spaced(_spacings(times), "intraday")
    days = wall.normalize()
    spacings = _spacings(days)
    if np.mean(spacings == 0) > 0.02:  # the commonest spacing was chance: many days have several rows
        return _irregular(_spacings(times))
    step = _commonest(spacings)
    if step >= 28 * DAY:
        months = np.diff(days.year * 12 + days.month)
        if months.min() > 0:
            return Frequency("monthly", int(np.bincount(months).argmax()) * MONTH)
    if step == DAY:
        # Some markets rest on other days than Saturday and Sunday, and some once traded on Saturdays.
        rarest = np.bincount(days.day_of_week, minlength=7).min()
        if days[-1] - days[0] >= 6 * DAY and rarest < len(days) / 7 / 4:
            return Frequency("trading days", DAY)
    return _evenly_spaced(spacings, "weekly" if step == 7 * DAY else "daily")


def _spacings(times: pd.DatetimeIndex) -> Any:
    return np.diff(times.as_unit("us").asi8)


def _commonest(spacings: Any) -> pd.Timedelta:
    values, counts = np.unique(spacings, return_counts=True)
    return pd.Timedelta(int(values[counts.argmax()]), unit="us")


def _evenly_spaced(spacings: Any, kind: Kind) -> Frequency:
    step = _commonest(spacings)
    micros = step // pd.Timedelta(1, unit="us")
    if micros and np.mean(spacings % micros == 0) >= 0.8 and np.mean(spacings == micros) >= 0.2:
        return Frequency(kind, step)
    return _irregular(spacings)


def _irregular(spacings: Any) -> Frequency:
    return Frequency("irregular", pd.Timedelta(max(int(np.median(spacings)), 1), unit="us"))
