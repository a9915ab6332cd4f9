"""Finds the columns and indicators that a study names."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.datasets.alignment import Feed
from steadycast.datasets.names import column_name, find_column
from steadycast.errors import InputError, suggestion
from steadycast.features import indicators


@dataclass(frozen=True)
class Column:
    """A column of a source, or an indicator computed from its columns."""

    source: str
    name: str

    def __str__(self) -> str:
        return f"{self.source}.{self.name}"

    @property
    def instrument(self) -> tuple[str, str] | None:
        """The source and prefix shared by one ticker's prices and indicators."""
        parts = indicators.split_name(self.name)
        return (self.source, parts[0]) if parts else None

    def is_quote(self, feeds: Mapping[str, Feed]) -> bool:
        """A price or a volume. With no close beside it, ``temp_low`` is neither."""
        parts = indicators.split_name(self.name)
        frame = feeds[self.source].table.frame
        return parts is not None and parts[1] in indicators.FIELDS and f"{parts[0]}close" in frame

    def is_text(self, feeds: Mapping[str, Feed]) -> bool:
        frame = feeds[self.source].table.frame
        return self.name in frame and frame[self.name].dtype != np.float64

    def values(self, feeds: Mapping[str, Feed], price: str | None = None) -> Floats:
        """One number a row of the source."""
        frame = feeds[self.source].table.frame
        parts = indicators.split_name(self.name)
        if parts and self.name not in frame:
            return indicators.compute(frame, *parts, price)
        return np.asarray(frame[self.name], dtype=np.float64)


def is_pattern(typed: str) -> bool:
    return "*" in typed


def find_columns(feeds: Mapping[str, Feed], typed: str, *, whole_sources: bool = False) -> list[Column]:
    """What ``source.column``, a bare column, a pattern with ``*`` or, if allowed, a bare source names."""
    if whole_sources and typed in feeds:
        return [Column(typed, name) for name in feeds[typed].table.frame]
    source, dot, rest = typed.partition(".")
    sources = [name for name in feeds if dot and (name == source or _matches(name, source))]
    found = [c for name in sources for c in _in_feed(feeds[name], rest)]
    if not sources:
        found = [c for feed in feeds.values() for c in _in_feed(feed, typed)]
        if len(found) > 1 and not is_pattern(typed):
            raise InputError(f'"{typed}" is in several sources; write {" or ".join(map(str, found))}')
    if not found:
        valid = [f"{f.name}.{name}" for f in feeds.values() for name in (*f.table.frame, *_indicators(f))]
        raise InputError(
            f'no column "{typed}"; {suggestion(typed.lower(), [*feeds, *valid] if whole_sources else valid)}'
        )
    return found


def _matches(name: str, pattern: str) -> bool:
    return is_pattern(pattern) and fnmatchcase(name, pattern.replace("[", "[[]"))


def _in_feed(feed: Feed, typed: str) -> list[Column]:
    if (
        exact := None
        if is_pattern(typed) and typed not in feed.table.headings.values()
        else find_column(feed.table, typed)
    ):
        return [Column(feed.name, exact)]
    if not is_pattern(typed):
        return [Column(feed.name, name) for name in _indicators(feed) if name == column_name(typed)]
    names = [name for name in feed.table.frame if _matches(name, typed.lower())]
    if typed.lower().endswith("*_close"):
        names = [
            n for n in names if not (n.endswith("adj_close") and n.replace("adj_close", "close") in names)
        ]
    names = names or [name for name in _indicators(feed) if _matches(name, typed.lower())]
    return [Column(feed.name, name) for name in names]


def _indicators(feed: Feed) -> Iterable[str]:
    numeric = set(feed.table.frame.select_dtypes("number"))
    prefixes = dict.fromkeys(parts[0] for name in feed.table.frame if (parts := indicators.split_name(name)))
    return [prefix + name for prefix in prefixes for name in indicators.available(numeric, prefix)]
