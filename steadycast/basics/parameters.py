"""Checks on an estimator's parameters."""

import math
from numbers import Integral, Real


def check_count(name: str, value: object, least: int) -> None:
    """Refuse anything but a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")


def check_share(name: str, value: object, *, one_allowed: bool = False) -> None:
    """Refuse anything but a number above 0 and below 1."""
    number = _number(value)
    if not (0 < number < 1 or (one_allowed and number == 1)):
        upper = "at most" if one_allowed else "below"
        raise ValueError(f"{name} must be a number above 0 and {upper} 1, not {value!r}")


def check_positive(name: str, value: object, *, zero_allowed: bool = False) -> None:
    """Refuse anything but a finite number above 0."""
    number = _number(value)
    if not (0 < number < math.inf or (zero_allowed and number == 0)):
        lower = "of at least" if zero_allowed else "above"
        raise ValueError(f"{name} must be a finite number {lower} 0, not {value!r}")


def check_flag(name: str, value: object) -> None:
    """Refuse anything but true or false."""
    if value not in (True, False):
        raise ValueError(f"{name} must be true or false, not {value!r}")


def _number(value: object) -> float:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
