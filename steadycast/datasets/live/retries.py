"""Trying again: which failures may pass, and how long to wait."""

import random
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from time import sleep
from typing import TypeVar

from steadycast.errors import SourceError

T = TypeVar("T")
ATTEMPTS = 4
FIRST_WAIT = 0.5
LONGEST_WAIT = 120.0
PASSING_STATUSES = frozenset({408, 425, 429, 500, 502, 503, 504})
# Open-Meteo sends no Retry-After, but its reply names the limit, whose count starts again within this time.
NAMED_LIMITS = {"Minutely API request": 60.0, "Hourly API request": 3600.0, "Daily API request": 86400.0}


class PassingError(SourceError):
    """A failure that may pass. ``wait`` is how many seconds the service asked to be left alone."""

    def __init__(self, message: str, wait: float = 0.0) -> None:
        super().__init__(message)
        self.wait = wait


def patiently(call: Callable[[], T]) -> T:
    """The result of ``call``, tried again after each ``PassingError`` with a wait that doubles."""
    for attempt in range(ATTEMPTS - 1):
        try:
            return call()
        except PassingError as error:
            pause(max(error.wait, FIRST_WAIT * 2**attempt * random.uniform(1, 1.25)), str(error))
    try:
        return call()
    except PassingError as error:
        raise SourceError(f"{error} ({ATTEMPTS} attempts)") from None


def pause(seconds: float, reason: str) -> None:
    """Wait as a service asks, unless that would hold up the run for too long."""
    if seconds > LONGEST_WAIT:
        raise SourceError(f"{reason}, and asks for a wait of {seconds:,.0f} seconds") from None
    sleep(seconds)


def status_error(message: str, status: int, headers: Mapping[str, str]) -> SourceError:
    """The error for a reply that is no success."""
    if status not in PASSING_STATUSES:
        return SourceError(message)
    named = (seconds for limit, seconds in NAMED_LIMITS.items() if limit in message)
    return PassingError(message, asked_wait(headers) or next(named, 0.0))


def asked_wait(headers: Mapping[str, str]) -> float:
    """Seconds from ``Retry-After``, or until an allowance that is used up is renewed. Zero if neither."""
    spent = headers.get("x-ratelimit-remaining") == "0"
    value = (headers.get("retry-after") or (spent and headers.get("x-ratelimit-reset")) or "0").strip()
    now = datetime.now(UTC).timestamp()
    try:
        moment = float(value)
    except ValueError:
        try:
            date = parsedate_to_datetime(value)
        except ValueError:
            return 0.0
        moment = date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    # Some services count seconds from now, others from 1970.
    return max(0.0, moment - now if moment > now / 2 else moment)
