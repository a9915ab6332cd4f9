"""How often what was given each probability came true, for the reliability chart."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats

BINS = 10
MOST_THRESHOLDS = 8


@dataclass(frozen=True)
class Curve:
    """For each group of ``count`` forecasts, the probability ``stated`` and the share ``observed``."""

    title: str
    stated: Floats
    observed: Floats
    count: Floats


def of_probabilities(table: pd.DataFrame, actual: Floats) -> list[Curve]:
    """A curve for each threshold, from one track's probabilities. Of many thresholds, an even sample."""
    thresholds, chances, actual = _scored(table["threshold"], table["probability"], actual)
    curves = []
    for place in range(0, len(thresholds) if len(actual) else 0, -(-len(thresholds) // MOST_THRESHOLDS)):
        stated, happened = chances[:, place], actual > thresholds[place]
        bins = np.minimum(stated * BINS, BINS - 1).astype(np.int64)
        count, *sums = (np.bincount(bins, weights) for weights in (np.ones(len(bins)), stated, happened))
        stated, observed = (total[count > 0] / count[count > 0] for total in sums)
        curves.append(
            Curve(f"Above {thresholds[place]:,.10g}", stated, observed, count[count > 0].astype(np.float64))
        )
    return curves


def of_quantiles(table: pd.DataFrame, actual: Floats) -> list[Curve]:
    """The share of outcomes at or below each of one track's quantiles."""
    levels, values, actual = _scored(table["quantile"], table["value"], actual)
    if not len(actual):
        return []
    below = (actual[:, None] <= values).mean(axis=0)
    return [Curve("At or below each quantile", levels, below, np.full(len(levels), float(len(actual))))]


def _scored(keys: pd.Series, figures: pd.Series, actual: Floats) -> tuple[Floats, Floats, Floats]:
    """The keys, the figures (forecasts, keys) and the outcomes. A forecast's rows lie together, in order."""
    known, grid = np.isfinite(actual), figures.to_numpy(np.float64).reshape(len(actual), -1)
    return keys.to_numpy(np.float64)[: grid.shape[1]], grid[known], actual[known]
