"""Accuracy, interval and stability scores."""

import math
from collections.abc import Sequence

import numpy as np

from steadycast.basics.arrays import Bools, Floats, Ints


def mean(values: Floats | Bools) -> float:
    """NaN where there is nothing to average."""
    return float(np.mean(values)) if len(values) else math.nan


def accuracy(actual: Floats, last: Floats, forecast: Floats) -> dict[str, float]:
    """DA and MAPE (Kooijman 2014, 3-29 and 3-30), and the errors' sizes. No change forecast is a miss."""
    errors, nonzero = np.abs(actual - forecast), actual != 0
    with np.errstate(over="ignore"):
        return {
            "n": len(actual),
            "da": mean(np.sign(forecast - last) * np.sign(actual - last) > 0),
            "mape": mean(errors[nonzero] / np.abs(actual[nonzero])),
            "mae": mean(errors),
            "rmse": math.sqrt(mean(errors**2)),
            "rel_mae": relative_error(actual, forecast, last),
            "mape_skipped": int(np.sum(~nonzero)),
        }


def direction_calls(actual: Floats, last: Floats, forecast: Floats) -> dict[str, float]:
    """The share of forecasts that call a rise or a fall, and the share of those calls that were right."""
    called = forecast != last
    right = np.sign(forecast - last) == np.sign(actual - last)
    return {"call_rate": mean(called), "da_calls": mean(right[called])}


def relative_error(actual: Floats, forecast: Floats, yardstick: Floats) -> float:
    """The mean absolute error over a yardstick's, or NaN where the yardstick made none."""
    theirs = mean(np.abs(actual - yardstick))
    return mean(np.abs(actual - forecast)) / theirs if theirs > 0 else math.nan


def interval_quality(actual: Floats, lower: Floats, upper: Floats, level: float) -> dict[str, float]:
    """Coverage, mean width, and the interval score of Gneiting and Raftery (2007)."""
    outside = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return {
        "coverage": mean(outside == 0),
        "width": mean(upper - lower),
        "interval_score": mean(upper - lower + 2 * outside / (1 - level)),
    }


def pinball(actual: Floats, quantiles: Floats, levels: Sequence[float]) -> float:
    """The mean pinball loss of ``quantiles`` (levels, rows), in the target's units."""
    errors, level = actual - quantiles, np.array(levels, dtype=np.float64)[:, None]
    return mean(np.maximum(level * errors, (level - 1) * errors).ravel())


def brier(actual: Floats, probabilities: Floats, thresholds: Sequence[float]) -> float:
    """The mean squared error of ``probabilities`` (thresholds, rows) of ending above each threshold."""
    return mean(np.square(probabilities - (actual > np.array(thresholds, dtype=np.float64)[:, None])).ravel())


def steadiness(chosen: Sequence[Ints], offered: int) -> dict[str, float]:
    """How the selections of successive refits, among ``offered`` candidates in all, agree.

    Turnover is the mean share of two successive selections' union that is not in both. Stability is the index
    of Nogueira, Sechidis and Brown (2018): 1 where all agree, and 0 for selections at random.
    """
    size = mean(np.array([len(columns) for columns in chosen], dtype=np.float64))
    if len(chosen) < 2:
        return {"predictors": size, "turnover": math.nan, "stability": math.nan}
    table = np.zeros((len(chosen), max(int(np.concatenate(chosen).max(initial=0)) + 1, offered)), dtype=bool)
    for row, columns in enumerate(chosen):
        table[row, columns] = True
    moved, either = (table[1:] ^ table[:-1]).sum(axis=1), (table[1:] | table[:-1]).sum(axis=1)
    chance = size * (1 - size / offered) if offered else 0.0
    stability = 1 - float(table.var(axis=0, ddof=1).sum()) / chance if chance > 0 else math.nan
    return {"predictors": size, "turnover": mean(moved / np.maximum(either, 1)), "stability": stability}
