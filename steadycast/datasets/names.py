"""The lower snake-case names that columns go by."""

import re
import unicodedata
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from steadycast.datasets.table import Table

# Vendors' spellings that mean the same in any table.
_ALIASES = {"close_last": "close", "vol": "volume", "adjusted_close": "adj_close", "adjclose": "adj_close"}
_SYMBOLS = str.maketrans({"%": " pct ", "µ": "u", "ß": "ss", "ø": "o", "ł": "l", "đ": "d", "ı": "i"})


def column_name(heading: str) -> str:
    """``PM_US Post`` as ``pm_us_post``. Latin letters lose their accents and other scripts are kept."""
    text = unicodedata.normalize("NFKD", heading.lower().translate(_SYMBOLS)).lower().translate(_SYMBOLS)
    text = unicodedata.normalize("NFC", re.sub(r"(?<=[a-z])[\u0300-\u036f]+", "", text))
    words = "".join(c if unicodedata.category(c)[0] in "LNM" else " " for c in text).split()
    name = "_".join(words) or "column"
    return _ALIASES.get(name, name)


def distinct_names(names: Iterable[str], reserved: Iterable[str] = ("time",)) -> list[str]:
    """The names, with ``_2``, ``_3`` and so on added to those that came before. ``time`` is the index's."""
    wanted = list(names)
    taken, result = set(reserved), []
    spoken_for = set(wanted)
    last_number: dict[str, int] = {}
    for name in wanted:
        candidate, number = name, last_number.get(name, 1)
        while candidate in taken or (number > 1 and candidate in spoken_for):
            number += 1
            candidate = f"{name}_{number}"
        last_number[name] = number
        taken.add(candidate)
        result.append(candidate)
    return result


def find_column(table: "Table", typed: str) -> str | None:
    """The column that a user means, by its name or by its heading in the file."""
    return find_name({name: table.headings.get(name, name) for name in table.frame.columns}, typed)


def find_name(headings: dict[str, str], typed: str) -> str | None:
    """The key of ``headings`` that is spelt, or whose heading is spelt, as typed."""
    if typed in headings:
        return typed
    wanted = column_name(typed)
    matches = (
        [name for name, heading in headings.items() if heading == typed.strip()]
        or [name for name in headings if name == wanted]
        or [name for name, heading in headings.items() if column_name(heading) == wanted]
    )
    return matches[0] if matches else None
