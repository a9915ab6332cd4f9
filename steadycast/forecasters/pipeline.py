"""Selectors in a chain, then one model, or several that are blended."""

import copy
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadycast.basics.arrays import Bools, Floats
from steadycast.forecasters.sample import Sample


@dataclass(frozen=True)
class Part:
    """An unfitted estimator, and the parameters of it that each window sets."""

    prototype: Any
    per_window: frozenset[str] = frozenset()

    def fitted(self, sample: Sample, seed: int, selection: "Selection | None" = None) -> Any:
        estimator = copy.copy(self.prototype)
        if self.per_window:
            values = {
                "random_state": seed,
                "column_lags": sample.lags,
                "column_series": sample.series,
                "column_sources": sample.sources,
                "weights": selection.kept_weights if selection else None,
                "unexplained": selection.unexplained if selection else None,
                "row_weights": sample.row_weights,
            }
            for name in self.per_window:
                setattr(estimator, name, values[name])
        estimator.fit_clean(sample.X, sample.y)
        return estimator


@dataclass(frozen=True)
class Selection:
    """One entry a column of a sample. ``weights`` are kernel weights; ``bound`` is on false selections.

    ``unexplained`` is the share of the variance that a kernel fit to all its candidates left, out of sample.
    """

    scores: Floats
    support: Bools
    weights: Floats | None = None
    bound: float = math.nan
    unexplained: float | None = None

    @property
    def kept_weights(self) -> Floats | None:
        return None if self.weights is None else self.weights[self.support]


@dataclass(frozen=True)
class Pipeline:
    """With no model it is a baseline. ``cost`` is its rough time for a cell of data, and sizes batches."""

    selectors: tuple[Part, ...] = ()
    models: tuple[Part, ...] = ()
    seasonal: bool = False
    kernel: bool = False
    cost: float = 1e-7

    @property
    def blended(self) -> bool:
        return len(self.models) > 1

    def select(self, sample: Sample, seed: int) -> Selection:
        """Each selector chooses among what the one before kept; what a screen rejects scores zero."""
        size = len(sample.columns)
        selection = Selection(np.ones(size), np.ones(size, dtype=bool))
        for part in self.selectors:
            kept = selection.support
            if not kept.any():
                break
            selector = part.fitted(sample.keeping(kept), seed)
            weights = getattr(selector, "weights_", None)
            selection = Selection(
                _spread(selector.scores_, kept),
                _spread(selector.support_, kept),
                None if weights is None else _spread(weights, kept),
                getattr(selector, "false_selection_bound_", selection.bound),
                getattr(selector, "unexplained_", None),
            )
        return selection


def _spread(values: Any, kept: Bools) -> Any:
    spread = np.zeros(len(kept), dtype=values.dtype)
    spread[kept] = values
    return spread
