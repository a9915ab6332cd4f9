"""Limits that keep one window's model from an absurd forecast. Each is read from its training rows."""

from dataclasses import dataclass

import numpy as np

from steadycast.basics.arrays import Floats

TAIL = 0.01  # the share of the outcomes, at each end, that lies outside their usual range
FENCE = 2.0  # an outcome is cut down to so many usual ranges beyond that range
RECURRING = 3  # unless that has happened on so many separate occasions
REACH = 1.0  # a predictor may leave its training range by so many times that range
LONGEST_MOVE = 1.5  # times the largest move in the window


@dataclass(frozen=True)
class Limits:
    """How far a window's predictors, and its forecasts' moves from the last value, may go.

    ``move`` holds for last values up to ``level`` in size, and grows in proportion beyond.
    """

    low: Floats
    high: Floats
    move: float
    level: float

    @classmethod
    def of(cls, X: Floats, last: Floats, outcomes: Floats) -> "Limits":
        low, high = X.min(axis=0), X.max(axis=0)
        margin = REACH * (high - low)
        move = LONGEST_MOVE * float(np.abs(fenced(outcomes - last)).max())
        return cls(low - margin, high + margin, move, float(np.abs(last).max()) or np.inf)

    def predictors(self, X: Floats) -> Floats:
        return np.clip(X, self.low, self.high)

    def forecasts(self, forecasts: Floats, last: Floats) -> Floats:
        move = self.move * np.maximum(np.abs(last) / self.level, 1)
        return np.clip(forecasts, last - move, last + move)


def fenced(outcomes: Floats) -> Floats:
    """The outcomes with any that lies absurdly far from the rest cut down, as where the level stepped."""
    ends = max(int(TAIL * len(outcomes)), 2)
    ordered = np.sort(outcomes)
    low, high = ordered[min(ends, len(ordered) - 1)], ordered[max(-1 - ends, -len(ordered))]
    if low >= high:
        return outcomes
    low, high = low - FENCE * (high - low), high + FENCE * (high - low)
    if low <= ordered[0] and ordered[-1] <= high:
        return outcomes
    below, above = (
        np.count_nonzero(np.diff(out, prepend=False) & out) for out in (outcomes < low, outcomes > high)
    )
    return np.clip(outcomes, low if below < RECURRING else -np.inf, high if above < RECURRING else np.inf)
