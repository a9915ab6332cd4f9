"""Forecasts from a pretrained Chronos model, given the inputs that stable selection keeps."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline
from scipy.special import logit

from steadycast.basics.arrays import Floats
from steadycast.basics.parameters import check_count
from steadycast.forecasters import chronos_model
from steadycast.forecasters.base import LEVELS, Fit, Forecaster
from steadycast.forecasters.history import History
from steadycast.selectors.screened import ScreenedBPA

RELEASES = {
    "amazon/chronos-2": "2025-10-20",
    **{f"amazon/chronos-bolt-{size}": "2024-11-26" for size in ("tiny", "mini", "small", "base")},
}
SELECTION_ROWS, FEWEST_SELECTION_ROWS = 2000, 30


class Chronos(Forecaster):
    """A pretrained Chronos-2 or Chronos-Bolt model. It needs the ``chronos`` extra.

    The model is never trained. Each refit chooses a few inputs by stable selection, and Chronos-2 reads
    those and the inputs known ahead beside the target. Chronos-Bolt reads the target alone. The forecast is
    the model's median, and the intervals come from its quantiles.

    Parameters
    ----------
    model : str, default "amazon/chronos-2"
        A name on the Hugging Face Hub, or a folder that holds a saved model.
    max_inputs : int, default 8
        The most inputs to select. Those known ahead come on top.
    context : int, default 1024
        The most rows that the model reads. The method's ``window`` limits them too.

    Attributes
    ----------
    inputs_ : list of str
        The inputs that the last refit selected, the most stable first.
    """

    _pretrained: ClassVar[bool] = True

    def __init__(self, model: str = "amazon/chronos-2", max_inputs: int = 8, context: int = 1024) -> None:
        if not isinstance(model, str) or not model:
            raise ValueError(f"model must be a name such as amazon/chronos-2, or a folder, not {model!r}")
        check_count("max_inputs", max_inputs, 0)
        check_count("context", context, 2)
        self.model, self.max_inputs, self.context = model, max_inputs, context
        self._weights: chronos_model.Weights | None = None

    def fit(self, histories: Sequence[History]) -> None:
        """Select the inputs."""
        wanted = self.max_inputs and self._loaded().takes_inputs
        self.inputs_ = stable_inputs(histories[0])[: self.max_inputs] if wanted else []

    def predict(self, history: History) -> Floats:
        """The model's median at each horizon."""
        return np.array([fit.forecasts[0, 0] for fit in self._serve([history])])

    def _check(self, first: pd.Timestamp | None) -> list[str]:
        self._loaded()
        warnings, release = [], RELEASES.get(self.model)
        if first is not None and (release is None or first.tz_localize(None) < pd.Timestamp(release)):
            when = f"was released on {release}" if release else "has no known release date"
            warnings.append(
                f"The pretrained model {self.model} {when}, and the test begins on {first:%Y-%m-%d}. It may "
                "have seen the test period in training, so its scores may be better than its live forecasts."
            )
        return warnings

    def _loaded(self) -> chronos_model.Model:
        """The forecaster holds only the name of its weights, which saved results are then keyed by."""
        self._weights = self._weights or chronos_model.locate(self.model)
        return chronos_model.load(self._weights)

    def _serve(self, histories: Sequence[History]) -> list[Fit]:
        model = self._loaded()
        tables = [self._table(history, model.takes_inputs) for history in histories]
        lengths = np.array([history.steps_ahead.max() for history in histories])
        quantiles = np.empty((len(model.levels), len(histories[0].horizons), len(histories)))
        # A forecast depends on the length of its path, so only paths of one length share a batch.
        for length in np.unique(lengths).tolist():
            places = np.flatnonzero(lengths == length).tolist()
            paths = model.quantiles([tables[place] for place in places], length)
            for place, path in zip(places, paths, strict=True):
                quantiles[:, :, place] = path[:, histories[place].steps_ahead - 1]
        quantiles.sort(axis=0)
        medians = quantiles[np.abs(model.levels - 0.5).argmin()]
        by_odds = make_interp_spline(logit(model.levels), quantiles - medians, 1, check_finite=False)
        offsets = by_odds(logit(LEVELS))
        return [Fit(median[None], offsets[:, place]) for place, median in enumerate(medians)]

    def _table(self, history: History, with_inputs: bool) -> Floats:
        """The target and then its inputs (series, steps), to the last outcome, with NaN for the unknown.

        The inputs run on past a delayed target, and those known ahead run on past the origin.
        """
        values, length = history.values.to_numpy(), int(history.steps_ahead.max())
        table = np.append(values, np.full(length, np.nan))[None]
        if with_inputs:
            inputs, ahead = history.inputs, history.ahead
            names = [name for name in inputs if name in self.inputs_ or name in ahead]
            coming = ahead.reset_index(drop=True).reindex(range(max(history.horizons)), columns=names)
            table = np.vstack([table, np.vstack([inputs[names].to_numpy(float), coming.to_numpy(float)]).T])
        return table[:, -(self.context + length) :]


def stable_inputs(history: History) -> list[str]:
    """The inputs not known ahead that help at the shortest or the longest horizon, the most stable first.

    Each input offers its value and its last two changes, beside the target's own and its seasonal change.
    """
    inputs = history.inputs.drop(columns=history.ahead.columns, errors="ignore")
    if inputs.columns.empty:
        return []
    target, season = _logs_if_positive(history.values.reset_index(drop=True).to_frame()), history.season
    # Each value of a delayed target stands beside the inputs of the origin that first knew it.
    inputs = _logs_if_positive(inputs.iloc[len(inputs) - len(target) :].reset_index(drop=True).ffill())
    known = pd.concat([target.ffill(), inputs], axis=1)
    lagged = np.hstack([known, known.diff(), known.diff().shift()])
    series, scores = np.tile(np.arange(known.shape[1]), 3), np.zeros(known.shape[1])
    for steps in sorted({int(history.steps_ahead.min()), int(history.steps_ahead.max())}):
        change = (target.shift(-steps) - target).iloc[:, 0]
        rows = np.flatnonzero(change.notna())[-SELECTION_ROWS:]
        if len(rows) < FEWEST_SELECTION_ROWS or np.ptp(change[rows]) == 0:
            continue
        seasonal = [change.shift(season * -(-steps // season))] if season else []
        candidates = pd.DataFrame(np.column_stack([lagged, *seasonal])[rows])
        owners = np.append(series, np.zeros(len(seasonal), np.int64))
        varied = (candidates.max() > candidates.min()).to_numpy()
        if not owners[varied].any():
            continue
        selector = ScreenedBPA(
            column_series=owners[varied], season=season, gap=steps - 1, random_state=history.seed
        ).fit(candidates.fillna(candidates.mean()).to_numpy()[:, varied], change[rows].to_numpy())
        np.maximum.at(scores, owners[varied], selector.scores_ * selector.support_)
    ranked = pd.Series(scores[1:], inputs.columns).sort_values(ascending=False, kind="stable")
    return list(ranked.index[ranked > 0])


def _logs_if_positive(table: pd.DataFrame) -> pd.DataFrame:
    values = table.to_numpy(float, copy=True)
    return pd.DataFrame(np.log(values, out=values, where=~(values <= 0).any(axis=0)), columns=table.columns)
