"""Gathers the series that a target's candidates are made from, each as of every origin."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats
from steadycast.datasets.alignment import Aligned, Feed, Join
from steadycast.datasets.names import column_name
from steadycast.datasets.target import Target
from steadycast.features import indicators
from steadycast.features.calendar import calendar_terms
from steadycast.features.candidates import InputSeries, Role
from steadycast.features.columns import Column
from steadycast.features.outliers import Tamed, tame
from steadycast.features.settings import Features

MAX_CATEGORIES = 20


@dataclass
class Aligner:
    """Aligns columns to one target. ``aligned`` collects the sources' own columns, as they came out.

    With ``tames``, spikes and splits are taken out first, and ``tamed`` collects the columns that had any.
    """

    feeds: Mapping[str, Feed]
    column: Column
    target: Target
    tames: bool = False
    aligned: dict[str, Aligned] = field(default_factory=dict)
    tamed: dict[Column, Tamed] = field(default_factory=dict)

    def __post_init__(self) -> None:
        own, target = self.feeds[self.column.source], self.target
        self._joins = {}
        for name, feed in self.feeds.items():
            cutoffs = own.surely_over(target.times) if own.is_coarser_than(feed.frequency) else target.cutoffs
            self._joins[name] = Join(feed, cutoffs, target.frequency, target.end)

    def gather(self, inputs: Sequence[Column], features: Features) -> list[InputSeries]:
        """The target itself first, then inputs, indicators and calendar terms as ``features`` asks."""
        own = self.column.values(self.feeds, features.indicator_price)
        found = [self._aligned(self.column, "target", own)]
        for column in inputs if features.exogenous_lags != 0 else ():
            found.extend(self._input(column, features))
        if features.indicators is not False:
            found.extend(self._indicators(features))
        if features.calendar is not False:
            terms = calendar_terms(self.target.times, self.target.frequency)
            found.extend(InputSeries(name, "calendar", Aligned(values)) for name, values in terms.items())
        return found

    def _aligned(self, column: Column, role: Role, values: Floats) -> InputSeries:
        given = column.name in self.feeds[column.source].table.frame
        if self.tames:
            tamed = tame(values, longest_run=1) if role == "target" else tame(values)
            values = tamed.values
            if (given or role == "target") and len(tamed.spikes) + len(tamed.splits):
                self.tamed[column] = tamed
        series = self._joins[column.source].column(values, column.name)
        if given:
            self.aligned[str(column)] = series
        return InputSeries(str(column), role, series)

    def _input(self, column: Column, features: Features) -> Iterator[InputSeries]:
        if column.is_text(self.feeds):
            yield from self._categories(column)
            return
        role: Role = "input"
        if column.is_quote(self.feeds):
            role = "own_quote" if column.instrument == self.column.instrument else "quote"
        yield self._aligned(column, role, column.values(self.feeds, features.indicator_price))

    def _categories(self, column: Column) -> Iterator[InputSeries]:
        # Levels are numbered as they first appear, so that later rows cannot change earlier candidates.
        codes, levels = pd.factorize(self.feeds[column.source].table.frame[column.name])
        series = self._joins[column.source].column(np.where(codes < 0, np.nan, codes), "", category=True)
        names: list[str] = []
        for code, level in enumerate(levels[:MAX_CATEGORIES]):
            name = column_name(f"is {level}")
            names.append(f"{name}_{code}" if name in names else name)
            flags = np.where(np.isnan(series.values), np.nan, series.values == code)
            yield InputSeries(f"{column}_{names[-1]}", "plain", Aligned(flags, series.rows))

    def _indicators(self, features: Features) -> Iterator[InputSeries]:
        if self.column.instrument is None:
            return
        source, prefix = self.column.instrument
        frame = self.feeds[source].table.frame
        for name in indicators.available(indicators.quoted_fields(frame, prefix), prefix):
            column = Column(source, prefix + name)
            if column == self.column or (
                isinstance(features.indicators, tuple) and name not in features.indicators
            ):
                continue
            values = column.values(self.feeds, features.indicator_price)
            if not indicators.INDICATORS[name].is_price:
                yield self._aligned(column, "plain", values)
                continue
            yield self._aligned(column, "price_level", values)
            gap = frame[f"{prefix}close"].to_numpy() / np.where(values == 0, np.nan, values) - 1
            yield self._aligned(Column(source, f"{column.name}_gap"), "price_gap", gap)
