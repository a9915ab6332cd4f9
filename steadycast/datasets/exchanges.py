"""Trading calendars: which exchange a series follows, and its closing times."""

from functools import lru_cache
from typing import Any

import pandas as pd

from steadycast.errors import InputError, suggestion

# Tried in this order; building a calendar takes a few tenths of a second, so the first close fit wins.
LARGE_EXCHANGES = (
    "XNYS", "XETR", "XLON", "XPAR", "XTKS", "XHKG", "XSHG", "XTSE", "XASX", "BVMF", "XBOM", "XKRX", "XSWX",
)  # fmt: skip
RECENT_DAYS = 500


def exchange_of(times: pd.DatetimeIndex, named: str | None = None) -> Any:
    """The named calendar, else one that explains the recent holidays among ``times``, else None."""
    days = times[-RECENT_DAYS:].tz_localize(None).normalize()
    years = days[0].year, days[-1].year
    if named:
        if (calendar := _calendar(named, *years)) is None:
            raise InputError(f"the {named} calendar does not cover {years[0]} to {years[1]}; remove calendar")
        return calendar
    holidays = len(pd.bdate_range(days[0], days[-1]).difference(days))
    for code in LARGE_EXCHANGES if holidays else ():
        if (calendar := _calendar(code, *years)) is not None:
            sessions = calendar.sessions[(calendar.sessions >= days[0]) & (calendar.sessions <= days[-1])]
            if len(sessions.as_unit("us").symmetric_difference(days)) <= holidays / 4:
                return calendar
    return None


def closed_by(moment: pd.Timestamp, exchange: Any) -> pd.Timestamp | None:
    """The date of ``moment``'s session if that has closed. A time with no zone is the exchange's own."""
    local = moment.tz_convert(exchange.tz).tz_localize(None) if moment.tz else moment
    day = local.normalize()
    if day not in exchange.sessions:
        return None
    return day if exchange.session_close(day).tz_convert(exchange.tz).tz_localize(None) <= local else None


@lru_cache(maxsize=64)
def _calendar(code: str, first_year: int, last_year: int) -> Any:
    import exchange_calendars

    if code not in (names := exchange_calendars.get_calendar_names()):
        raise InputError(f'unknown calendar "{code}"; {suggestion(code.upper(), names)}')
    for end in (last_year + 1, last_year):
        try:
            return exchange_calendars.get_calendar(code, start=f"{first_year}-01-01", end=f"{end}-12-31")
        except ValueError:  # some exchanges publish their holidays a year at a time
            continue
    return None
