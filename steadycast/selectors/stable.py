"""Stable selection for time series: keep what is chosen again and again on halves of the window."""

import math
from statistics import NormalDist
from typing import Any, ClassVar, Literal

import numpy as np
from sklearn.base import clone

from steadycast.arrays import Bools, Floats
from steadycast.parameters import check_count, check_positive, check_share
from steadycast.selectors.base import Selector
from steadycast.selectors.blocks import Halves, default_block_length, draw_halves
from steadycast.selectors.error_bound import ErrorBound
from steadycast.solvers.block_lasso import block_lasso
from steadycast.solvers.design import design
from steadycast.solvers.lasso_path import Stop

THRESHOLD = 0.8
NOISE_KEPT = 0.1  # the predictors that the default lets through from white noise, on average


class _StableSelector(Selector):
    """What BPA and SBS share: all but the score."""

    _simultaneous: ClassVar[bool]

    def __init__(
        self,
        q: int | None = None,
        threshold: float | None = None,
        block_length: int | None = None,
        n_pairs: int = 50,
        random_state: int | None = 0,
        *,
        max_false: float | None = None,
        penalty: Literal["per_half", "shared"] = "per_half",
        base: Any = None,
        season: int | None = None,
        gap: int = 0,
    ) -> None:
        self.q = q
        self.threshold = threshold
        self.block_length = block_length
        self.n_pairs = n_pairs
        self.random_state = random_state
        self.max_false = max_false
        self.penalty = penalty
        self.base = base
        self.season = season
        self.gap = gap

    def check_parameters(self) -> None:
        for name in ("q", "block_length", "season"):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), 1)
        check_count("n_pairs", self.n_pairs, 1)
        check_count("gap", self.gap, 0)
        if self.threshold is not None:
            check_share("threshold", self.threshold, one_allowed=True)
        if self.penalty not in ("per_half", "shared"):
            raise ValueError(f"penalty must be 'per_half' or 'shared', not {self.penalty!r}")
        if self.base is not None:
            if not hasattr(self.base, "get_support"):
                raise ValueError(f"base must be a selector, with fit and get_support, not {self.base!r}")
            if self.q is not None or self.penalty == "shared":
                raise ValueError("q and penalty belong to the lasso: with a base, set its own size instead")
        if self.max_false is not None:
            check_positive("max_false", self.max_false)
            if self.threshold is not None and (self.q is not None or self.base is not None):
                raise ValueError("max_false follows from threshold and q (or base): leave one of them out")

    def fit_clean(self, X: Floats, y: Floats) -> None:
        n, p = X.shape
        bound = ErrorBound(p, self.n_pairs, self._simultaneous)
        self.block_length_ = self.block_length or default_block_length(n, self.season, self.gap)
        halves = draw_halves(n, self.block_length_, self.n_pairs, np.random.default_rng(self.random_state))
        if self.base is None:
            chosen = self._lasso_choices(X, y, halves, bound)
        else:
            chosen = self._base_choices(X, y, halves)
        first, second = chosen[halves.pairs.T]
        votes = first & second if self._simultaneous else np.concatenate([first, second])
        self.scores_ = votes.sum(axis=0) / len(votes)
        self.q_ = (np.count_nonzero(first) + np.count_nonzero(second)) / (2 * self.n_pairs)
        self.threshold_ = self.threshold or THRESHOLD
        if self.max_false is not None and (self.q is not None or self.base is not None):
            self.threshold_ = bound.lowest_threshold(self.q_, self.max_false)
        self.support_ = self.scores_ >= self.threshold_
        self.false_selection_bound_ = bound.at(self.q_, self.threshold_)

    def _lasso_choices(self, X: Floats, y: Floats, halves: Halves, bound: ErrorBound) -> Bools:
        """What the lasso selects on each half: (halves, candidates)."""
        stop = self._stop(halves.size, bound)
        kept, length = design(X, y, halves.rows.ravel()), self.block_length_
        if self.penalty == "per_half":
            return block_lasso(kept, length, halves.blocks, stop).chosen
        whole = block_lasso(
            design(X, y), len(y), np.zeros((1, 1), np.int64), stop._replace(size=stop.size + 1)
        )
        room = 2 * stop.size
        while True:
            chosen = block_lasso(kept, length, halves.blocks, Stop(room, float(whole.penalties[0]))).chosen
            if chosen.sum(axis=1).max() < room:
                return chosen
            room *= 2

    def _stop(self, rows: int, bound: ErrorBound) -> Stop:
        """Where the lasso's path ends on a half of so many rows."""
        if self.q is not None:
            return Stop(min(int(self.q), bound.p))
        if self.max_false is not None:
            return Stop(bound.largest_q(self.threshold or THRESHOLD, self.max_false))
        size = max(1, min(bound.p, round(2 * math.sqrt(bound.p)), rows // 3))
        return Stop(size, noise=noise_floor(bound.p))

    def _base_choices(self, X: Floats, y: Floats, halves: Halves) -> Bools:
        """What a fresh copy of the base selects on each half: (halves, candidates)."""
        rows = (halves.rows_of(half) for half in range(len(halves.blocks)))
        return np.array([clone(self.base).fit(X[half], y[half]).get_support() for half in rows], np.bool_)


def noise_floor(p: int) -> float:
    """The z-score on a half that lets ``NOISE_KEPT`` of ``p`` noise columns reach the default threshold."""
    # A half's z-score is (z + e)/√2, where z is that of all kept blocks and e is standard normal.
    quantile = NormalDist().inv_cdf
    return (quantile(1 - NOISE_KEPT / (2 * p)) - quantile(THRESHOLD)) / math.sqrt(2)


class BPA(_StableSelector):
    """Block pair average (Bijral 2019): a predictor's score is the share of halves that select it."""

    _simultaneous = False


class SBS(_StableSelector):
    """Simultaneous block selection (Bijral 2019): the share of pairs in which both halves select it."""

    _simultaneous = True
