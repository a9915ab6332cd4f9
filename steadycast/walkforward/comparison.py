"""Scores the methods of one target and horizon on the same rows, against naive and the best simple rule."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from statistics import mode
from typing import Any

import numpy as np

from steadycast.basics.arrays import Bools, Floats, Ints
from steadycast.forecasters.simple import SimpleForecasts
from steadycast.inference.skill import compare, verdict_on_losses
from steadycast.walkforward.fallbacks import mostly_failed
from steadycast.walkforward.forecasts import Forecasts
from steadycast.walkforward.scores import (
    accuracy,
    brier,
    direction_calls,
    interval_quality,
    mean,
    pinball,
    relative_error,
    steadiness,
)
from steadycast.walkforward.tables import wanted_fits
from steadycast.walkforward.track import Track
from steadycast.walkforward.walk import WalkResult

CONTRACT = ("target", "method", "horizon", "n", "da", "mape", "mae", "rmse", "rel_mae", "coverage")
PATH_COLUMNS = (
    "target", "method", "horizons", "n", "mae", "rel_mae", "coverage",
    "verdict", "simple", "rel_mae_simple", "verdict_simple",
)  # fmt: skip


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


@dataclass(frozen=True)
class Comparison:
    """The methods of one target and horizon, naive first, with the best simple rule's forecasts by step."""

    track: Track
    methods: Sequence[ScoredMethod]
    simple: SimpleForecasts

    @cached_property
    def scored(self) -> Bools:
        return np.isfinite(self.methods[0].made.actual)

    @property
    def origins(self) -> Ints:
        return self.methods[0].made.origins[self.scored]

    @property
    def actual(self) -> Floats:
        return self.methods[0].made.actual[self.scored]

    def losses(self) -> Floats:
        """The absolute errors (methods + 1, scored origins) of each method, and last of the simple rule."""
        forecasts = [method.made.forecast[self.scored] for method in self.methods]
        return np.abs(self.actual - np.array([*forecasts, self.simple.forecast[self.origins]]))

    def rows(self, comparisons: int) -> list[dict[str, Any]]:
        """One row of the metrics table a method. ``comparisons`` counts the study's claims of skill."""
        track, config, scored, actual = self.track, self.track.config, self.scored, self.actual
        last, simple, losses = self.methods[0].made.last[scored], self.simple.at(self.origins), self.losses()
        forecasts = {method.name: method.made.forecast[scored] for method in self.methods}
        skills = compare(actual, last, forecasts, track.overlap, comparisons=comparisons, seed=config.seed)
        rows = []
        for method, loss in zip(self.methods, losses, strict=False):
            forecast, made = forecasts[method.name], method.made
            row: dict[str, Any] = dict.fromkeys(CONTRACT)
            row |= {"target": track.target.name, "method": method.name, "horizon": track.horizon}
            row |= accuracy(actual, last, forecast)
            row |= interval_quality(actual, made.lower[scored], made.upper[scored], config.level)
            row |= asdict(skills[method.name]) | method.selection
            row |= direction_calls(actual, last, forecast)
            row |= {
                "simple": simple.most_used,
                "rel_mae_simple": relative_error(actual, forecast, simple.forecast),
                "verdict_simple": verdict_on_losses(
                    loss, losses[-1], track.overlap, comparisons, "beats simple"
                ),
                "pinball": pinball(actual, made.quantiles[:, scored], config.quantiles),
                "brier": brier(actual, made.probabilities[:, scored], config.thresholds),
            }
            if method.name == "naive":
                row["da"] = math.nan
            rows.append(row | _overruled(method.name, method.failed))
        return rows


def path_rows(horizons: Sequence[Comparison], comparisons: int) -> list[dict[str, Any]]:
    """One row of the paths table a method: its scores and verdicts over all of a target's horizons.

    An origin's loss is the sum of its absolute errors at every horizon. ``comparisons`` counts the study's
    claims of skill over a path.
    """
    origins = np.unique(np.concatenate([one.origins for one in horizons]))
    first, overlap = horizons[0], horizons[-1].track.overlap
    losses, covered = np.zeros((len(first.methods) + 1, len(origins))), np.zeros(len(first.methods))
    for one in horizons:
        losses[:, np.searchsorted(origins, one.origins)] += one.losses()
        covered += [
            np.sum((m.made.lower <= m.made.actual) & (m.made.actual <= m.made.upper)) for m in one.methods
        ]
    count, totals, rows = sum(len(one.origins) for one in horizons) or math.nan, losses.sum(axis=1), []
    for place, method in enumerate(first.methods):
        row = {
            "target": first.track.target.name,
            "method": method.name,
            "horizons": len(horizons),
            "n": len(origins),
            "mae": totals[place] / count,
            "rel_mae": totals[place] / totals[0] if totals[0] else math.nan,
            "coverage": covered[place] / count,
            "verdict": verdict_on_losses(losses[place], losses[0], overlap, comparisons, "beats naive"),
            "simple": mode(one.simple.at(one.origins).most_used for one in horizons),
            "rel_mae_simple": totals[place] / totals[-1] if totals[-1] else math.nan,
            "verdict_simple": verdict_on_losses(
                losses[place], losses[-1], overlap, comparisons, "beats simple"
            ),
        }
        rows.append(row | _overruled(method.name, any(one.methods[place].failed for one in horizons)))
    return rows


def _overruled(method: str, failed: bool) -> dict[str, str]:
    """The verdicts of the baseline, and of a method that failed, which no test decides."""
    verdict = "baseline" if method == "naive" else "failed" if failed else None
    return {"verdict": verdict, "verdict_simple": verdict} if verdict else {}
