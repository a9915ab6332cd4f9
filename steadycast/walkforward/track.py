"""One target, method and horizon, and the windows that walk over it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from steadycast.basics.arrays import Floats, Ints
from steadycast.datasets.target import Target
from steadycast.features.candidates import Candidates
from steadycast.features.outliers import tame_target
from steadycast.features.settings import Scale
from steadycast.inference.conformal import RESTARTS
from steadycast.walkforward.blend import UPDATES
from steadycast.walkforward.pipeline import Pipeline
from steadycast.walkforward.scales import choose_scales
from steadycast.walkforward.settings import MIN_ROWS, Interval, Steady
from steadycast.walkforward.simple import seasonal_naive


@dataclass(frozen=True)
class MethodConfig:
    """A method with every default filled in.

    ``window`` is None for an expanding one, and ``refit_every`` for never. The first ``lead_in`` rows lack
    lags and are not trained on. ``memory`` is how many past errors calibrate an interval or weigh a blend.
    """

    name: str
    pipeline: Pipeline
    window: int | None
    refit_every: int | None
    scales: tuple[Scale, ...]
    interval: Interval
    level: float
    steady: Steady | None
    seed: int
    lead_in: int
    memory: int
    safeguards: bool = False

    @property
    def shrinks(self) -> bool:
        """Whether forecasts are blended with the naive one. A selection flatters its own window's fit."""
        pipeline = self.pipeline
        return pipeline.blended or (self.safeguards and bool(pipeline.selectors or pipeline.kernel))

    @property
    def conformal(self) -> bool:
        """Whether intervals come from past forecast errors, not from a window's residuals."""
        return self.interval in ("adaptive", "split")


@dataclass(frozen=True, slots=True)
class Window:
    """A refit at step ``origin`` on the steps ``train``, whose model forecasts from the steps ``serves``."""

    origin: int
    train: Ints
    serves: Ints
    scale: Scale
    seed: int


@dataclass(frozen=True)
class Track:
    """The forecasts from the origins ``wanted``.

    Refits fall on a grid through ``anchor``, or with none through step 0, so that they depend neither on
    where the data ends nor on which origins are wanted. Earlier origins are walked too, as far back as their
    errors bear on the wanted ones; before an anchor, refits are sparser.
    """

    target: Target
    config: MethodConfig
    horizon: int
    wanted: range
    anchor: int | None
    candidates: Callable[[], Candidates]

    @cached_property
    def _tamed(self) -> tuple[Target, Floats]:
        target = self.target
        return tame_target(target) if self.config.safeguards else (target, np.ones(len(target)))

    @property
    def factor(self) -> Floats:
        """What ``last`` and ``outcomes`` are multiplied by at each origin, to undo the splits known there."""
        return self._tamed[1]

    @property
    def last(self) -> Floats:
        """The value that each origin's forecast starts from: after a spike, the reading before it."""
        return self._tamed[0].last

    @cached_property
    def outcomes(self) -> Floats:
        """What each origin's forecast is trained and calibrated on. A spike is left out."""
        return self._tamed[0].outcomes(self.horizon)

    @cached_property
    def usable(self) -> Ints:
        """The origins that can be trained on, once their outcomes are known."""
        rows = np.flatnonzero(np.isfinite(self.last + self.outcomes))
        return rows[rows >= self.config.lead_in]

    @cached_property
    def baseline(self) -> Floats:
        """The forecast with no model: the last value, or the newest known one at the outcome's season."""
        return seasonal_naive(self.target, self.horizon) if self.config.pipeline.seasonal else self.last

    def rows_known(self, origins: Ints | int) -> Ints:
        """How many usable rows have their outcomes known at each origin."""
        return np.asarray(np.searchsorted(self.usable, self.target.known[origins] - self.horizon, "right"))

    @cached_property
    def first_walked(self) -> int:
        """The oldest origin whose error can bear on a wanted forecast or interval."""
        config, newest = self.config, self.wanted.start
        stages = 2 + config.shrinks
        waiting = self.horizon + int(np.max(np.arange(len(self.target)) - self.target.known))
        strides = config.memory // RESTARTS + config.memory // UPDATES
        first = newest - stages * (config.memory + waiting) - strides
        return max(first, 0 if self.anchor is None else self.anchor - config.memory, 0)

    def windows(self) -> tuple[list[Window], int]:
        """The windows, oldest first, and how many of them come first only to vote on a steady selection."""
        config = self.config
        if config.conformal and not config.pipeline.models:
            return [], 0
        origins = self._refits()
        observed = np.flatnonzero(np.isfinite(self.target.last[: self.wanted.stop]))
        edges = np.searchsorted(observed, np.append(origins, self.wanted.stop))
        stops = self.rows_known(origins)
        taken = np.flatnonzero((edges[1:] > edges[:-1]) & (stops >= self._least_rows(origins)))
        early = int(np.searchsorted(observed[edges[taken + 1] - 1], self.first_walked))
        voters = min(early, config.steady.memory if config.steady else 0)
        taken = taken[early - voters :]
        origins, stops = origins[taken], stops[taken]
        starts = np.maximum(stops - (config.window or len(self.target)), 0)
        scales = choose_scales(self.last, self.usable[starts], origins + 1, config.scales)
        seeds = _seeds(config.seed, self.target.times[origins].as_unit("us").asi8)
        windows = [
            Window(int(origin), self.usable[start:stop], observed[edges[k] : edges[k + 1]], scale, int(seed))
            for k, origin, start, stop, scale, seed in zip(
                taken, origins, starts, stops, scales, seeds, strict=True
            )
        ]
        return windows, voters

    def _refits(self) -> Ints:
        config, end = self.config, self.wanted.stop
        if self.anchor is None:
            grid = np.arange(0, end, config.refit_every)
            first = np.flatnonzero(self.rows_known(np.arange(end)) >= MIN_ROWS)[:1]
            return np.union1d(grid, first).astype(np.int64)
        sparse = max(config.refit_every or 1, (config.window or config.memory) // 5)
        warm_up = np.arange(self.anchor - sparse, self.anchor - config.memory - sparse, -sparse)[::-1]
        warm_up = np.unique(np.maximum(warm_up, self.anchor - config.memory))
        grid = np.arange(self.anchor, end, config.refit_every or end)
        return np.concatenate([warm_up[warm_up >= 0], grid]).astype(np.int64)

    def _least_rows(self, origins: Ints) -> Ints:
        """A warm-up on far fewer rows than the test's would calibrate the intervals of a worse model."""
        if self.anchor is None:
            return np.full(len(origins), MIN_ROWS)
        rows = min(int(self.rows_known(self.anchor)), self.config.window or len(self.target))
        return np.where(origins < self.anchor, max(rows // 2, MIN_ROWS), MIN_ROWS)


def _seeds(seed: int, times: Ints) -> Ints:
    """One seed an origin, from the study's seed and the origin's time (the SplitMix64 mixer)."""
    state = times.astype(np.uint64) + np.uint64(seed * 0x9E3779B97F4A7C15 % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return (state >> np.uint64(33)).astype(np.int64)
