"""Finds the columns and indicators that a study names."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats
from steadycast.datasets.alignment import Feed
from steadycast.datasets.names import column_name, find_column
from steadycast.datasets.versions import PUBLISHED, first_releases
from steadycast.errors import InputError, suggestion
from steadycast.features import indicators


@dataclass(frozen=True)
class Column:
    """A column of a source, or an indicator computed from its columns.

    ``on_request`` tells a computed return or volatility from a source's own column of that name.
    """

    source: str
    name: str
    on_request: bool = False

    def __str__(self) -> str:
        return f"{self.source}.{self.name}"

    @property
    def instrument(self) -> tuple[str, str] | None:
        """The source and prefix shared by one ticker's prices and indicators."""
        parts = indicators.split_name(self.name, self.on_request)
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
        """One number a row of the source. Of several versions it is the first."""
        frame = feeds[self.source].table.frame
        if releases := self._first_releases(feeds):
            frame = pd.DataFrame({name: first[name] for name, first in releases.items()})
        parts = indicators.split_name(self.name, self.on_request)
        if parts and self.name not in frame:
            return indicators.compute(frame, *parts, price)
        return np.asarray(frame[self.name], dtype=np.float64)

    def published(self, feeds: Mapping[str, Feed]) -> pd.Series | None:
        """When each of ``values`` came out, if the source says. An indicator waits for all its prices."""
        if not (releases := self._first_releases(feeds)):
            return None
        return pd.concat([first[PUBLISHED] for first in releases.values()], axis=1).max(axis=1).cummax()

    def made_from(self, feeds: Mapping[str, Feed]) -> list[str]:
        """The source's columns that it may read: itself, or for an indicator its instrument's prices."""
        frame = feeds[self.source].table.frame
        parts = indicators.split_name(self.name, self.on_request)
        if self.name in frame or not parts:
            return [self.name]
        needs = indicators.FORMULAS[parts[1]].needs
        return [
            c for c in indicators.quoted_fields(frame, parts[0]) if "volume" in needs or "volume" not in c
        ]

    def _first_releases(self, feeds: Mapping[str, Feed]) -> dict[str, pd.DataFrame]:
        table = feeds[self.source].table
        if table.versions is None:
            return {}
        return {
            name: first_releases(table.versions, name, table.frame.index) for name in self.made_from(feeds)
        }


def is_pattern(typed: str) -> bool:
    return "*" in typed


def find_columns(feeds: Mapping[str, Feed], typed: str, *, whole_sources: bool = False) -> list[Column]:
    """What ``source.column``, a bare column, a pattern with ``*`` or, if allowed, a bare source names."""
    if whole_sources and typed in feeds:
        return [Column(typed, name) for name in feeds[typed].table.frame]
    source, dot, rest = typed.partition(".")
    sources = [name for name in feeds if dot and (name == source or _matches(name, source))]
    searched, wanted = [feeds[name] for name in sources or feeds], rest if sources else typed
    found = [c for feed in searched for c in _in_feed(feed, wanted)]
    found = found or [c for feed in searched for c in _on_request(feed, wanted)]
    if not sources and len(found) > 1 and not is_pattern(typed):
        raise InputError(f'"{typed}" is in several sources; write {" or ".join(map(str, found))}')
    if not found:
        valid = [
            f"{feed.name}.{name}"
            for feed in feeds.values()
            for name in (*feed.table.frame, *_indicators(feed), *_indicators(feed, on_request=True))
        ]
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


def _on_request(feed: Feed, typed: str) -> list[Column]:
    names = _indicators(feed, on_request=True)
    found = [name for name in names if name == column_name(typed) and not is_pattern(typed)]
    found += [name for name in names if _matches(name, typed.lower())]
    return [Column(feed.name, name, on_request=True) for name in found]


def _indicators(feed: Feed, *, on_request: bool = False) -> Iterable[str]:
    numeric = set(feed.table.frame.select_dtypes("number"))
    prefixes = dict.fromkeys(parts[0] for name in feed.table.frame if (parts := indicators.split_name(name)))
    return [
        prefix + name for prefix in prefixes for name in indicators.available(numeric, prefix, on_request)
    ]
