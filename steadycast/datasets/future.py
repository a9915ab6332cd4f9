"""The times that come next on a series' own calendar."""

from typing import Any

import numpy as np
import pandas as pd

from steadycast.datasets.clock import Clock, in_zone, steps_from
from steadycast.datasets.exchanges import RECENT_DAYS, exchange_of
from steadycast.datasets.frequency import DAY
from steadycast.datasets.periods import SATURDAY, SLIP, usual_weekday
from steadycast.datasets.sessions import usual_session


def future_times(clock: Clock, count: int, calendar: str | None) -> pd.DatetimeIndex:
    """The next ``count`` steps. ``calendar`` names an exchange; with none, one is looked for."""
    times, frequency = clock.times, clock.frequency
    wall = times.tz_localize(None)
    if frequency.kind == "trading days":
        coming = _open_days(wall, count, calendar) + (wall[-1] - wall[-1].normalize())
    elif clock.keeps_hours:
        days = _open_days(wall.normalize().unique(), count, calendar).insert(0, wall[-1].normalize())
        coming = pd.DatetimeIndex(np.add.outer(days.to_numpy(), usual_session(times).to_numpy()).ravel())
        coming = coming[coming > wall[-1]][:count]
    elif frequency.kind == "weekly":
        usual = wall[-1] + ((usual_weekday(wall) - wall[-1].day_of_week + SLIP) % 7 - SLIP) * DAY
        coming = steps_from(usual, count + 1, frequency)[1:]
    elif frequency.kind == "monthly":
        coming = _next_months(wall, steps_from(wall[-1], count + 1, frequency)[1:])
    else:
        return steps_from(times[-1], count + 1, frequency)[1:]
    return in_zone(coming.as_unit("us"), times.tz)


def _open_days(past: pd.DatetimeIndex, count: int, calendar: str | None) -> pd.DatetimeIndex:
    """Trading days follow the exchange, or with none the weekdays seen so far."""
    exchange: Any = exchange_of(past, calendar)
    days = pd.date_range(past[-1].normalize() + DAY, periods=7 * count + 30, unit="us")
    counts = np.bincount(past[-RECENT_DAYS:].day_of_week, minlength=7)
    trades = counts[days.day_of_week] > counts.max() / 4
    if exchange is not None:
        trades = np.where(days <= exchange.last_session, days.isin(exchange.sessions.as_unit("us")), trades)
    return days[trades][:count]


def _next_months(past: pd.DatetimeIndex, coming: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Months labelled by their first or last weekday go on so."""
    if past.day.nunique() > 1 and (past.day_of_week < SATURDAY).all():
        firsts = coming - pd.to_timedelta(coming.day - 1, unit="D")
        if past.day.max() <= 1 + SLIP:
            return firsts + pd.offsets.BMonthBegin(0)
        if past.day.min() >= 28 - SLIP:
            return firsts + pd.offsets.BMonthEnd(0)
    return coming
