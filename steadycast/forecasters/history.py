"""What an origin knew, as a forecaster is given it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Bools, Floats, Ints
from steadycast.features.candidates import Candidates
from steadycast.features.settings import Scale


@dataclass(frozen=True, slots=True)
class Window:
    """A refit at step ``fitted_at`` on the steps ``train``, to forecast from the steps ``serves``.

    ``origin`` names the refit in the results. It is ``fitted_at``, unless the refit is shared with other
    targets and falls between two steps of this one.
    """

    origin: int
    train: Ints
    serves: Ints
    scale: Scale
    seed: int
    fitted_at: int

    @property
    def start(self) -> int:
        """The first step that the window reads."""
        return int(self.train[0]) if len(self.train) else 0

    @property
    def stop(self) -> int:
        """The step after the last that the window reads."""
        return int(self.serves[-1] if len(self.serves) else self.fitted_at) + 1


@dataclass(frozen=True)
class HorizonData:
    """One horizon's arrays, with a row for each origin."""

    candidates: Candidates
    baseline: Floats
    outcomes: Floats


@dataclass(frozen=True)
class TargetData:
    """A stretch of one target's clock, from step ``first``. Every array has a row for each step in it.

    ``actual`` and ``last`` are tamed and have been multiplied by ``factor``. ``known`` is the newest step
    whose value each origin knew. A copy that ends at one origin has what that origin knew ``ahead``.
    """

    name: str
    season: int | None
    horizons: tuple[int, ...]
    first: int
    times: pd.DatetimeIndex
    actual: Floats
    known: Ints
    last: Floats
    factor: Floats
    by_horizon: tuple[HorizonData, ...]
    ahead: pd.DataFrame | None = None

    def known_at(self, window: Window, origin: int) -> "TargetData":
        """A copy of the window's steps up to ``origin``, with no outcome and no value still to come.

        It has the inputs that had varied by the refit. The name of a category yet to appear would be news.
        """
        rows = np.arange(window.start, origin + 1) - self.first
        actual = np.where(rows + self.first <= self.known[rows[-1]], self.actual[rows], np.nan)
        inputs = self.by_horizon[0].candidates
        seen = inputs.values[rows[0] : window.fitted_at - self.first + 1]
        count, ahead = len(inputs.names), None
        if layout := inputs.ahead:
            count -= len(layout.names) * layout.steps
            coming = inputs.values[rows[-1], count:].reshape(len(layout.names), layout.steps)
            shown = np.flatnonzero(_varies(seen[:, count :: layout.steps]) | np.array(layout.on_trust, bool))
            names = [layout.names[place] for place in shown]
            ahead = pd.DataFrame(coming[shown].T, layout.times_after(origin), names, copy=True)
        inputs = inputs.cut(rows, np.flatnonzero(_varies(seen[:, :count])))
        arrays = self.times[rows], actual, self.known[rows], self.last[rows], self.factor[rows]
        by_horizon = (HorizonData(inputs, self.last[rows], np.zeros(0)),)
        return TargetData(self.name, self.season, self.horizons, window.start, *arrays, by_horizon, ahead)


def _varies(values: Floats) -> Bools:
    return np.asarray(np.fmin.reduce(values, initial=np.inf) < np.fmax.reduce(values, initial=-np.inf))


class History:
    """What one origin knew of one target.

    It reaches back as far as the method's ``window`` did at the last refit. With the study's safeguards,
    spikes are missing from it, and values from before a split are in today's units.

    Attributes
    ----------
    target : str
        The target's name, such as ``air.pm25``.
    horizons : tuple of int
        The horizons to forecast.
    season : int or None
        The steps in a day, a week or a year, where the target's clock has such a cycle.
    seed : int
        A seed for this refit, made from the study's seed and the refit's time.
    """

    __slots__ = ("_data", "_row", "_window", "horizons", "season", "seed", "target")

    def __init__(self, data: TargetData, origin: int, seed: int, window: Window | None = None) -> None:
        self.target, self.horizons, self.season, self.seed = data.name, data.horizons, data.season, seed
        self._data, self._row, self._window = data, origin - data.first, window

    @property
    def origin(self) -> pd.Timestamp:
        """The time that the forecast is made from."""
        return self._data.times[self._row]

    @property
    def last(self) -> float:
        """The newest known value of the target."""
        return float(self._data.last[self._row] / self._data.factor[self._row])

    @property
    def values(self) -> pd.Series:
        """The target's known values, one for each step, with NaN in gaps. It ends on ``last``."""
        data = self._data
        count = max(int(data.known[self._row]) - data.first + 1, 0)
        values = data.actual[:count] / data.factor[self._row]
        values[-1:] = self.last
        return pd.Series(values, data.times[:count], name=self.target)

    @property
    def steps_ahead(self) -> Ints:
        """How many steps each outcome lies after the end of ``values``: the horizon, plus any delay."""
        data = self._data
        return np.array(self.horizons, np.int64) + (data.first + self._row - int(data.known[self._row]))

    @property
    def inputs(self) -> pd.DataFrame:
        """A column for each input that had varied by the refit. A row holds what was known at its step."""
        candidates, rows = self._data.by_horizon[0].candidates, slice(self._row + 1)
        return pd.DataFrame(
            candidates.values[rows], self._data.times[rows], list(candidates.names), copy=True
        )

    @property
    def ahead(self) -> pd.DataFrame:
        """What the origin knew of each step after it, up to the longest horizon, with NaN for the unknown.

        There is a column for each input that is known ahead, each holiday flag, and each published input
        whose forecasts had varied by the refit.
        """
        return pd.DataFrame() if self._data.ahead is None else self._data.ahead.copy()


@dataclass(frozen=True)
class Rows:
    """Some origins of one target and horizon, as a regression reads them.

    ``places`` index the arrays of ``data``. Each place is read in its own row only, and ``outcomes`` only
    for training rows, whose outcomes were known at the refit.
    """

    data: HorizonData
    places: Ints
    last: Floats
    scale: Scale

    @classmethod
    def training(cls, history: History) -> "Rows":
        """The training rows of the refit that a history was made for."""
        data, window = history._data, history._window
        assert window is not None
        places = window.train - data.first
        return cls(data.by_horizon[0], places, data.last[places], window.scale)

    @classmethod
    def at_origins(cls, histories: Sequence[History]) -> "Rows":
        """The row of each history's own origin. All are served by one refit."""
        data, window = histories[0]._data, histories[0]._window
        assert window is not None
        places = np.array([history._row for history in histories])
        return cls(data.by_horizon[0], places, data.last[places], window.scale)

    @property
    def baseline(self) -> Floats:
        return self.data.baseline[self.places]

    @property
    def outcomes(self) -> Floats:
        return self.data.outcomes[self.places]
