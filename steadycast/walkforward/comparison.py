"""Scores the methods of one target and horizon on the same rows, against naive and the best simple rule."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from steadycast.forecasters.simple import SimpleForecasts
from steadycast.inference.skill import compare, verdict_against_simple
from steadycast.walkforward.fallbacks import mostly_failed
from steadycast.walkforward.forecasts import Forecasts
from steadycast.walkforward.scores import (
    accuracy,
    direction_calls,
    interval_quality,
    mean,
    relative_error,
    steadiness,
)
from steadycast.walkforward.tables import wanted_fits
from steadycast.walkforward.walk import WalkResult

CONTRACT = ("target", "method", "horizon", "n", "da", "mape", "mae", "rmse", "rel_mae", "coverage")


@dataclass(frozen=True)
class ScoredMethod:
    """A method's forecasts, how its selections behaved, and whether most forecasts were fallbacks."""

    name: str
    made: Forecasts
    selection: dict[str, float]
    failed: bool

    @classmethod
    def of(cls, result: WalkResult, made: Forecasts) -> "ScoredMethod":
        fits = [fit for _, fit in wanted_fits(result)]
        offered = np.unique(np.concatenate([np.zeros(0, np.int64), *(fit.columns for fit in fits)]))
        chosen = [np.searchsorted(offered, fit.columns[fit.selected]) for fit in fits]
        bounds = np.array([fit.bound for fit in fits], dtype=np.float64)
        selection = steadiness(chosen, len(offered)) | {
            "candidates": mean(np.array([len(fit.columns) for fit in fits], dtype=np.float64)),
            "false_selection_bound": mean(bounds[np.isfinite(bounds)]),
            "refits": len(fits),
            "empty_refits": sum(not fit.error and not fit.selected.any() for fit in fits),
            "fallbacks": int(made.failed.sum()),
        }
        return cls(result.track.config.name, made, selection, mostly_failed(result, made))


def score(
    target: str,
    horizon: int,
    methods: Sequence[ScoredMethod],
    simple: SimpleForecasts,
    *,
    level: float,
    comparisons: int,
    seed: int,
) -> list[dict[str, Any]]:
    """One row of the metrics table a method. ``comparisons`` counts the study's claims of skill."""
    scored = np.isfinite(methods[0].made.actual)
    actual, last = methods[0].made.actual[scored], methods[0].made.last[scored]
    forecasts = {method.name: method.made.forecast[scored] for method in methods}
    skills = compare(actual, last, forecasts, horizon, comparisons=comparisons, seed=seed)
    simple = simple.at(methods[0].made.origins[scored])
    rows = []
    for method in methods:
        forecast = forecasts[method.name]
        row: dict[str, Any] = dict.fromkeys(CONTRACT)
        row |= {"target": target, "method": method.name, "horizon": horizon}
        row |= accuracy(actual, last, forecast)
        row |= interval_quality(actual, method.made.lower[scored], method.made.upper[scored], level)
        row |= asdict(skills[method.name]) | method.selection
        row |= direction_calls(actual, last, forecast)
        row |= {
            "simple": simple.most_used,
            "rel_mae_simple": relative_error(actual, forecast, simple.forecast),
        }
        if method.name == "naive":
            row |= {"da": math.nan, "verdict_simple": "baseline"}
        elif method.failed:
            row |= {"verdict": "failed", "verdict_simple": "failed"}
        else:
            row["verdict_simple"] = verdict_against_simple(
                actual, simple.forecast, forecast, horizon, comparisons=comparisons
            )
        rows.append(row)
    return rows
