"""Times of day and offsets from UTC, as people write them."""

import re
from dataclasses import dataclass
from functools import lru_cache

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_ZONE_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"HKT": 8, "SGT": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11},
}
# These name more than one zone, or a zone with two offsets, so their times stay on the wall clock.
_VAGUE_ZONES = ("CST", "CDT", "IST", "ET", "LST", "Uhr", "h")
_MORNING, _AFTERNOON = "上午|午前|오전", "下午|午後|오후"
_ZONES = "|".join(sorted([*_ZONE_HOURS, *_VAGUE_ZONES], key=len, reverse=True))

# Written in the syntax that Python and Arrow share.
CLOCK = (
    rf"(?:(?:{_MORNING}|{_AFTERNOON}) ?)?"
    r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?"
    "(?:[ \u202f\u00a0]?[AaPp][.]? ?[Mm][.]?)?"
    rf"(?: ?(?:{_ZONES}))?"
    r"(?: ?[+-]\d\d?(?::?\d\d)?)?"
)
# Other ways to end a date with a time, each with its replacement.
REWRITES = (
    (r"(\d[ T,]+\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3"),
    (r"(\d[ T,]+\d\d?)[.h](\d\d)$", r"\1:\2"),
    (r"(\d\d?)[時时] ?(\d\d)分?$", r"\1:\2"),
    (r"(\d\d?)[時时h]$", r"\1:00"),
    (r"(\d,? \d\d?) ?([AaPp][Mm])$", r"\1:00 \2"),
    (r"^(\d{4}-?\d\d-?\d\d)[T _:]?(\d\d)(\d\d)(\d\d)(Z|[+-]\d{4})?$", r"\1 \2:\3:\4\5"),
    (r"^(\d{4}-?\d\d-?\d\d)[T _:]?(\d\d)(\d\d)(Z|[+-]\d{4})?$", r"\1 \2:\3\4"),
    (r"^(\d{4}-?\d\d-?\d\d)[T _](\d\d)$", r"\1 \2:00"),
)
_COMPILED = [(re.compile(pattern), replacement) for pattern, replacement in REWRITES]
_PARTS = re.compile(
    r"\D*(?P<hour>\d+):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"(?:\s?(?P<half>[AaPp])\.? ?[Mm]\.?)? ?(?P<zone>[A-Za-z]*) ?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)


@dataclass(frozen=True)
class Clock:
    """Microseconds since midnight, and microseconds ahead of UTC where the text says."""

    time: int
    offset: int | None = None


@lru_cache(maxsize=4096)
def parse_clock(text: str) -> Clock | None:
    """Text that matches ``CLOCK``, or None if there is no such time. 24:00 is the end of its day."""
    parts = _PARTS.fullmatch(text)
    if parts is None:
        return None
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    afternoon = parts["half"] in ("p", "P") or bool(re.match(_AFTERNOON, text))
    if (afternoon or parts["half"] or re.match(_MORNING, text)) and hour <= 12:
        hour = hour % 12 + 12 * afternoon
    time = hour * HOUR + minute * MINUTE + second * SECOND + int((parts["fraction"] or "").ljust(6, "0")[:6])
    offset = _ZONE_HOURS[parts["zone"]] * HOUR if parts["zone"] in _ZONE_HOURS else None
    if parts["sign"]:
        offset = int(parts["sign"] + "1") * (int(parts["hours"]) * HOUR + int(parts["minutes"] or 0) * MINUTE)
    if minute > 59 or second > 59 or time > DAY or abs(offset or 0) > 14 * HOUR:
        return None
    return Clock(time, offset)


def parse_time_of_day(text: str) -> Clock | None:
    """A time of day alone: ``18:00``, ``18.00.00``, ``6 PM``, or the start of ``18:00 - 19:00``."""
    if span := re.fullmatch(r"(\d\d?:\d\d)(?: [-–] |–)\d\d?:\d\d", text):
        return parse_clock(span[1])
    text = with_plain_clock(f"0 {text}")[2:]
    return parse_clock(text) if re.fullmatch(CLOCK, text) else None


def with_plain_clock(text: str) -> str:
    """A date whose time, if it has one, is written with colons."""
    for pattern, replacement in _COMPILED:
        if pattern.search(text):
            return pattern.sub(replacement, text)
    return text
