"""A run of windows with all the data it needs: the unit of work for a thread or a cluster."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from steadycast.basics.arrays import Bools, Floats, Ints
from steadycast.features.candidates import Candidates
from steadycast.features.settings import Scale
from steadycast.walkforward.pipeline import Selection
from steadycast.walkforward.residual_intervals import held_out_offsets, model_offsets
from steadycast.walkforward.safeguards import Limits, fenced
from steadycast.walkforward.sample import Sample, gather, usable_columns
from steadycast.walkforward.scales import from_scale, to_scale
from steadycast.walkforward.steady import SelectionVotes
from steadycast.walkforward.track import MethodConfig, Track, Window

NOTHING = np.zeros(0)
LEVEL_WEIGHT = 0.6  # an error in logs costs in proportion to the level; a little less keeps more rows in play


@dataclass(frozen=True)
class Refitted:
    """A window's models, with the sample they were fitted on."""

    sample: Sample
    models: tuple[Any, ...]
    scale: Scale
    limits: Limits | None = None

    def predict(self, X: Floats, last: Floats) -> Floats:
        """One row a model, in the target's units."""
        X = self.limits.predictors(X) if self.limits else X
        forecasts = from_scale(self.scale, np.array([model.predict_clean(X) for model in self.models]), last)
        return self.limits.forecasts(forecasts, last) if self.limits else forecasts


@dataclass(frozen=True, slots=True)
class Fit:
    """What a window gave.

    ``forecasts`` is (models, origins served), and empty where the baseline stands: nothing was selected, or
    ``error`` says what failed. ``offsets`` (2, origins) lead from a forecast to its bounds, and are empty
    unless they come from residuals. ``columns`` index the candidates that the window could use, and
    ``filled`` counts their missing training values.
    """

    forecasts: Floats
    offsets: Floats
    columns: Ints
    scores: Floats
    selected: Bools
    bound: float = math.nan
    filled: int = 0
    error: str = ""
    refitted: Refitted | None = None


@dataclass(frozen=True)
class Batch:
    """Arrays start at step ``first``. The first ``voters`` windows only vote on a steady selection."""

    config: MethodConfig
    windows: Sequence[Window]
    voters: int
    first: int
    candidates: Candidates
    last: Floats
    baseline: Floats
    outcomes: Floats
    modelled: Mapping[Scale, Floats]
    keeps_newest: bool

    @classmethod
    def of(
        cls, track: Track, candidates: Candidates, windows: Sequence[Window], voters: int, *, keep: bool
    ) -> "Batch":
        """Cut a track's data down to these windows. With ``keep``, the newest one returns its models."""
        rows = slice(int(windows[0].train[0]), int(windows[-1].serves[-1]) + 1)
        last, outcomes = track.last[rows], track.outcomes[rows]
        modelled = {scale: to_scale(scale, outcomes, last) for scale in {w.scale for w in windows}}
        cut = replace(candidates, values=candidates.values[rows])
        arrays = last, track.baseline[rows], outcomes
        return cls(track.config, windows, voters, rows.start, cut, *arrays, modelled, keep)

    def run(self) -> list[Fit]:
        """Select, fit and forecast in each window. One that fails is left to the baseline."""
        steady = self.config.steady
        votes = SelectionVotes(steady, len(self.candidates.names)) if steady else None
        fits = []
        for index, window in enumerate(self.windows):
            sample = self.sample(window)
            selection, error = self._select(sample, window)
            if votes:
                selection = votes.steadied(selection, sample.columns)
            if index >= self.voters:
                try:
                    fit = self._fit(sample, selection, window)
                    fits.append(replace(fit, error=error) if error else fit)
                except Exception as failure:  # a user's own regressor may raise anything
                    described = sample.columns, selection.scores, selection.support
                    fits.append(
                        Fit(NOTHING, NOTHING, *described, filled=sample.filled, error=_describe(failure))
                    )
        return fits

    def sample(self, window: Window) -> Sample:
        """A window's training data."""
        candidates, rows = self.candidates, window.train - self.first
        y, weights = self.modelled[window.scale][rows], None
        if window.scale == "log_change":
            rows, y = rows[np.isfinite(y)], y[np.isfinite(y)]
            weights = self.last[rows] ** LEVEL_WEIGHT
        y = fenced(y) if self.config.safeguards else y
        columns, means, filled = usable_columns(candidates.values, rows, candidates.columns[window.scale])
        X = gather(candidates.values, rows, columns, means)
        described = candidates.lags[columns], candidates.series[columns], candidates.sources[columns]
        return Sample(X, y, columns, means, *described, filled, weights)

    def _select(self, sample: Sample, window: Window) -> tuple[Selection, str]:
        try:
            return self.config.pipeline.select(sample, window.seed), ""
        except Exception as failure:
            size = len(sample.columns)
            return Selection(np.zeros(size), np.zeros(size, dtype=bool)), _describe(failure)

    def _fit(self, offered: Sample, selection: Selection, window: Window) -> Fit:
        pipeline, support, scores = self.config.pipeline, selection.support, selection.scores
        validates = self.config.interval == "validation" and pipeline.models
        if not (pipeline.models and support.any()):
            baseline = self.baseline[window.serves - self.first]
            offsets = (
                self._validated(offered, window) - baseline if validates else self._baseline_offsets(window)
            )
            return Fit(NOTHING, offsets, offered.columns, scores, support, selection.bound, offered.filled)
        sample = offered.keeping(support)
        models = tuple(part.fitted(sample, window.seed, selection) for part in pipeline.models)
        serves, limits = window.serves - self.first, self._limits(sample, window)
        refitted = Refitted(sample, models, window.scale, limits)
        X, last = gather(self.candidates.values, serves, sample.columns, sample.means), self.last[serves]
        forecasts, offsets = refitted.predict(X, last), NOTHING
        if validates:
            offsets = self._validated(offered, window) - forecasts[0]
        elif not self.config.conformal:
            X = limits.predictors(X) if limits else X
            around = model_offsets(self.config, models[0], sample, X)
            offsets = (
                from_scale(window.scale, to_scale(window.scale, forecasts[0], last) + around, last)
                - forecasts[0]
            )
        if not pipeline.selectors and hasattr(models[0], "coef_") and len(models[0].coef_) == len(support):
            support = models[0].coef_ != 0  # a lasso selects for itself
            scores = support.astype(np.float64)
        kept = refitted if self.keeps_newest and window is self.windows[-1] else None
        return Fit(
            forecasts, offsets, offered.columns, scores, support, selection.bound, sample.filled, "", kept
        )

    def _validated(self, offered: Sample, window: Window) -> Floats:
        """The bounds of interval (3.12) of Pelawa Watagoda (2017), in the target's units.

        Selection and fit are done again on the older half alone. The interval lies around that fit's
        forecast, and its width comes from that fit's errors on the newer half.
        """
        pipeline, half = self.config.pipeline, len(offered.y) // 2
        serves = window.serves - self.first
        selection = pipeline.select(offered.oldest(half), window.seed)
        if not selection.support.any():
            return self.baseline[serves] + self._baseline_offsets(window, skipped=half)
        sample = offered.keeping(selection.support)
        model = pipeline.models[0].fitted(sample.oldest(half), window.seed, selection)
        limits = self._limits(sample, window)
        refitted, last = Refitted(sample, (model,), window.scale, limits), self.last[serves]
        centre = refitted.predict(gather(self.candidates.values, serves, sample.columns, sample.means), last)
        offsets = held_out_offsets(self.config, sample.y[half:] - model.predict_clean(sample.X[half:]))
        return from_scale(window.scale, to_scale(window.scale, centre, last) + offsets, last)

    def _limits(self, sample: Sample, window: Window) -> Limits | None:
        rows = window.train - self.first
        return Limits.of(sample.X, self.last[rows], self.outcomes[rows]) if self.config.safeguards else None

    def _baseline_offsets(self, window: Window, skipped: int = 0) -> Floats:
        if self.config.conformal:
            return NOTHING
        rows, serves = window.train[skipped:] - self.first, window.serves - self.first
        scale: Scale = "log_change" if window.scale == "log_change" else "change"
        errors = to_scale(scale, self.outcomes[rows], self.baseline[rows])
        offsets = held_out_offsets(self.config, errors[np.isfinite(errors)])
        return from_scale(scale, offsets, self.baseline[serves]) - self.baseline[serves]


def run_batches(batches: Sequence[Batch]) -> list[list[Fit]]:
    """The work of one task."""
    return [batch.run() for batch in batches]


def _describe(failure: Exception) -> str:
    return f"{type(failure).__name__}: {failure}"[:300]
