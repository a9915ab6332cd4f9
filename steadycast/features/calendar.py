"""Calendar terms. They describe the origin: each horizon has its own model, so that fixes the outcome's
place in the cycle too, and needs no knowledge of future closures.
"""

import numpy as np
import pandas as pd
from dateutil.easter import easter

from steadycast.basics.arrays import Floats
from steadycast.datasets.frequency import Frequency
from steadycast.datasets.target import Target

EASTER_IN_MARCH = 0.3  # the share of years in which Good Friday falls in March
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def calendar_terms(times: pd.DatetimeIndex, frequency: Frequency) -> dict[str, Floats]:
    """Waves over the day for intraday clocks, weekday flags up to daily ones, waves over the year above."""
    terms: dict[str, Floats] = {}
    if frequency.kind == "intraday":
        terms |= _waves("hour", np.asarray(times.hour + times.minute / 60) / 24, 3)
    if frequency.step.days < 7:
        weekday = np.asarray(times.day_of_week)
        terms |= {f"calendar.{name}": (weekday == day).astype(float) for day, name in enumerate(WEEKDAYS)}
    else:
        terms |= _waves("year", np.asarray(times.day_of_year) / 365.25, 2)
    return terms


def _waves(cycle: str, phase: Floats, harmonics: int) -> dict[str, Floats]:
    return {
        f"calendar.{cycle}_{wave.__name__}{k if k > 1 else ''}": wave(2 * np.pi * k * phase)
        for k in range(1, harmonics + 1)
        for wave in (np.sin, np.cos)
    }


def outcome_place(target: Target, horizon: int) -> dict[str, Floats]:
    """The outcome's hour, weekday and day of the year, as numbers for trees to split on.

    On a clock with closures they are the origin's, which says nearly as much.
    """
    frequency = target.frequency
    times = target.times.tz_localize(None) + (0 if target.is_own_clock else horizon) * frequency.step
    places = {}
    if frequency.kind == "intraday":
        places["hour"] = times.hour + times.minute / 60
    if frequency.step.days < 7:
        places["weekday"] = times.day_of_week
    if frequency.kind == "monthly":
        places["month"] = (target.times.month + horizon * frequency.months - 1) % 12
    elif not target.is_own_clock:
        places["day_of_year"] = times.day_of_year
    return {f"calendar.outcome_{name}": np.asarray(place, np.float64) for name, place in places.items()}


def working_days(target: Target, horizon: int) -> dict[str, Floats]:
    """How a month or a quarter differs from others of its name: in its weekdays, and in holding Easter.

    Each is given for the outcome, for the origin, and for the period a year before the outcome.
    """
    months = target.frequency.months
    if target.frequency.kind != "monthly" or not target.season:
        return {}
    origins, terms = target.times.tz_localize(None).to_numpy().astype("datetime64[M]"), {}
    origins = origins - (origins.astype(int) % months)
    for when, steps in (("outcome", horizon), ("origin", 0), ("year_before", horizon - target.season)):
        first = origins + steps * months
        start, stop = first.astype("datetime64[D]"), (first + months).astype("datetime64[D]")
        for name, days in (("weekdays", "1111100"), ("fridays", "0000100"), ("sundays", "0000001")):
            usual = (stop - start).astype(int) * days.count("1") / 7
            terms[f"calendar.{when}_{name}"] = np.busday_count(start, stop, days) - usual
        years = first.astype("datetime64[Y]").astype(int) + 1970
        good_friday = np.array([easter(year) for year in years.tolist()], "datetime64[D]") - 2
        march, april = ((first.astype(int) % 12 <= m) & (m < first.astype(int) % 12 + months) for m in (2, 3))
        usual = EASTER_IN_MARCH * march + (1 - EASTER_IN_MARCH) * april
        terms[f"calendar.{when}_easter"] = ((start <= good_friday) & (good_friday < stop)) - usual
    return terms
