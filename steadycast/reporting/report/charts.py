"""Gathers the data of each case's charts, within the page's budget of bytes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats
from steadycast.explaining import Explanation
from steadycast.reporting.report import evidence, reliability
from steadycast.reporting.report.cases import Case, ends_first
from steadycast.reporting.report.packing import pack
from steadycast.reporting.report.selection_map import SelectionMap, selection_map
from steadycast.reporting.report.series import Forecasts, Series, series
from steadycast.results import BacktestResult

KEYS = ["target", "method", "horizon"]
TAG_BYTES = 60  # the element around each case's charts
# What all methods of all cases share, and the least and the most that one of them gets.
FORECASTS, FORECASTS_EACH = 220_000, (300, 20_000)
MOST_HORIZONS = 200
MAP_COLUMNS, MAP_COLUMNS_EACH = 40_000, (50, 400)


@dataclass(frozen=True)
class MethodCharts:
    name: str
    fitted: bool
    series: Series
    map: SelectionMap | None
    coefficients: evidence.Coefficients | None
    reliability: list[reliability.Curve]


@dataclass(frozen=True)
class ByHorizon:
    """The mean absolute ``errors`` of a target's methods at each of its ``horizons``."""

    horizons: Floats
    errors: list[Floats]


@dataclass(frozen=True)
class CaseCharts:
    """``direction`` and ``losses`` hold columns of the metrics, with an entry for each method."""

    horizon: int
    level: float
    methods: list[MethodCharts]
    direction: dict[str, Floats]
    granger: evidence.Granger | None
    by_horizon: ByHorizon
    losses: dict[str, Floats]


class _Groups:
    """A table's rows by key."""

    def __init__(self, table: pd.DataFrame, keys: str | list[str]) -> None:
        self._table = table
        self.places: dict[Any, np.ndarray] = table.groupby(keys, sort=False).indices if len(table) else {}

    def __contains__(self, key: object) -> bool:
        return key in self.places

    def __getitem__(self, key: object) -> pd.DataFrame:
        places = self.places[key]
        # Rows that lie together are sliced: taking them from Arrow columns costs as much as the whole table.
        together = places[-1] - places[0] + 1 == len(places)
        return self._table.iloc[slice(places[0], places[-1] + 1) if together else places]


class _Gatherer:
    def __init__(self, result: BacktestResult, explanation: Explanation, tracks: int) -> None:
        self._level = result.study.level
        self._made, self._forecasts = Forecasts.of(result.forecasts), _Groups(result.forecasts, KEYS)
        self._selections, self._refits = _Groups(result.selections, KEYS), _Groups(result.refits, KEYS)
        self._metrics = _Groups(result.metrics, ["target", "method"])
        self._quantiles = _Groups(result.quantiles, KEYS)
        self._probabilities = _Groups(result.probabilities, KEYS)
        self._coefficients = _Groups(explanation.coefficients, KEYS)
        self._granger = _Groups(explanation.granger, "target")
        self._windows = _Groups(explanation.granger_windows, "target")
        self._rows = int(np.clip(FORECASTS // tracks, *FORECASTS_EACH))
        self._columns = int(np.clip(MAP_COLUMNS // tracks, *MAP_COLUMNS_EACH))

    def charts(self, case: Case) -> CaseCharts:
        target, tested = case.target, case.target in self._windows
        return CaseCharts(
            horizon=case.horizon,
            level=self._level,
            methods=[self._method((target, row["method"], case.horizon)) for row in case.rows],
            direction={
                name: np.array([row[name] for row in case.rows], dtype=np.float64)
                for name in ("da_calls", "da_calls_low", "da_calls_high", "call_rate", "base_rate", "pt_p")
            },
            granger=evidence.granger(self._granger[target], self._windows[target]) if tested else None,
            losses={name: np.array([row[name] for row in case.rows]) for name in ("pinball", "brier")},
            by_horizon=self._by_horizon(case),
        )

    def _by_horizon(self, case: Case) -> ByHorizon:
        tables = [self._metrics[case.target, row["method"]] for row in case.rows]
        every = slice(None, None, -(-len(tables[0]) // MOST_HORIZONS))
        errors = [table["mae"].to_numpy(np.float64)[every] for table in tables]
        return ByHorizon(tables[0]["horizon"].to_numpy(np.float64)[every], errors)

    def _method(self, key: tuple[str, str, int]) -> MethodCharts:
        made = self._made.at(self._forecasts.places.get(key, np.zeros(0, np.int64)))
        offered = key in self._selections
        curves = []
        if key in self._probabilities:
            curves += reliability.of_probabilities(self._probabilities[key], made.actual)
        if key in self._quantiles:
            curves += reliability.of_quantiles(self._quantiles[key], made.actual)
        return MethodCharts(
            reliability=curves,
            name=key[1],
            fitted=offered,
            series=series(made, self._rows),
            map=selection_map(self._selections[key], self._refits[key], self._columns) if offered else None,
            coefficients=evidence.coefficients(self._coefficients[key])
            if key in self._coefficients
            else None,
        )


def packed_charts(
    result: BacktestResult, explanation: Explanation, cases: Sequence[Case], room: int
) -> dict[int, str]:
    """The charts of as many cases as fit in ``room`` bytes, by their place in ``cases``."""
    gatherer = _Gatherer(result, explanation, max(sum(len(case.rows) for case in cases), 1))
    charts = {}
    for place in ends_first(cases):
        packed = pack(gatherer.charts(cases[place]))
        room -= len(packed) + TAG_BYTES
        if room < 0:
            break
        charts[place] = packed
    return charts
