"""Lengths of time as a study writes them: 30min, 6h, 1d, 2w."""

import re
from datetime import timedelta
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

_UNITS = {
    "w": timedelta(weeks=1),
    "d": timedelta(days=1),
    "h": timedelta(hours=1),
    "min": timedelta(minutes=1),
    "s": timedelta(seconds=1),
}
_WORDS = {"week": "w", "day": "d", "hour": "h", "minute": "min", "second": "s"}
_PART = rf"(\d{{1,9}}(?:\.\d+)?) *((?:{'|'.join(_WORDS)})s?|{'|'.join(_UNITS)}) *"
_LONGEST = timedelta(days=36_525)


def parse_duration(value: Any) -> timedelta:
    """A length of time from text such as ``1d 6h``. A bare number other than 0 has no unit and is refused."""
    text = str(value).strip().lower()
    if text.startswith("-"):
        raise ValueError("a length of time cannot be negative")
    if isinstance(value, timedelta):
        seconds = value.total_seconds()
    elif text == "0" or re.fullmatch(f"(?:{_PART})+", text):
        seconds = sum(
            float(number) * _UNITS[_WORDS.get(unit.removesuffix("s"), unit)].total_seconds()
            for number, unit in re.findall(_PART, text)
        )
    else:
        raise ValueError(f'"{value}" is not a length of time; write it as 30min, 6h, 1d or 2w')
    if seconds > _LONGEST.total_seconds():
        raise ValueError("a length of time cannot pass 100 years")
    return timedelta(seconds=seconds)


def format_duration(length: timedelta) -> str:
    """The length in the largest unit that divides it, as ``parse_duration`` reads it."""
    if not length:
        return "0d"
    for name, unit in _UNITS.items():
        if not length % unit:
            return f"{length // unit}{name}"
    return f"{length // timedelta(minutes=1)}min {(length % timedelta(minutes=1)).total_seconds():f}s"


Duration = Annotated[
    timedelta,
    PlainValidator(parse_duration),
    PlainSerializer(format_duration, return_type=str),
    WithJsonSchema({"anyOf": [{"type": "string", "pattern": f"^(?:{_PART})+$"}, {"const": 0}]}),
]
