"""The forecast distribution at each origin, from which quantiles and probabilities are both read."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from steadycast.basics.arrays import Bools, Floats, Ints
from steadycast.forecasters.base import LEVELS
from steadycast.inference.conformal import adaptive_quantiles
from steadycast.walkforward.intervals import ErrorScores, matured, random_walk_scores, within_experience
from steadycast.walkforward.track import Track


def quantile_offsets(track: Track, scoring: ErrorScores, counted: Bools, origins: Ints) -> Floats:
    """What to add to the forecasts at ``origins`` for their quantiles (``LEVELS``, origins)."""
    end, memory = track.wanted.stop, track.config.memory
    scores = scoring.scores(np.where(counted, track.outcomes, np.nan))[:end]
    found = adaptive_quantiles(scores, matured(track)[:end], LEVELS, memory, int(origins[0]))[:, origins]
    offsets = scoring.at(origins).offsets(np.where(np.isnan(found), random_walk_scores(track, LEVELS), found))
    return within_experience(offsets, track, scoring, origins, np.minimum(LEVELS, 1 - LEVELS)[:, None])


@dataclass(frozen=True)
class Distribution:
    """Quantiles ``values`` (levels, origins) at rising ``levels``. No outcome is below ``floor`` (origins,).

    Between two levels, and beyond the outermost, a quantile is linear in the log-odds of its level.
    """

    levels: Floats
    values: Floats
    floor: Floats

    @classmethod
    def of(cls, values: Floats, floor: Floats) -> "Distribution":
        """From quantiles at ``LEVELS``. Sorting those that cross never makes them worse."""
        return cls(LEVELS, np.maximum(np.sort(values, axis=0), floor), floor)

    def through(self, level: float, lower: Floats, upper: Floats) -> "Distribution":
        """The nearest distribution whose central interval at ``level`` has these bounds."""
        tail = (1 - level) / 2
        kept = ~np.isclose(np.minimum(self.levels, 1 - self.levels), tail)
        levels, values = self.levels[kept, None], self.values[kept]
        least = np.where(levels > 1 - tail, upper, np.where(levels > tail, lower, -np.inf))
        most = np.where(levels < tail, lower, np.where(levels < 1 - tail, upper, np.inf))
        levels, values = (
            np.append(levels, [tail, 1 - tail]),
            np.vstack([values.clip(least, most), lower, upper]),
        )
        order = np.argsort(levels)
        return Distribution(levels[order], values[order], self.floor)

    def quantiles(self, wanted: Floats) -> Floats:
        """(wanted, origins). They never cross."""
        odds, at = logit(self.levels.round(12)), logit(wanted.round(12))
        below = np.clip(np.searchsorted(odds, at, "right") - 1, 0, len(odds) - 2)
        share = ((at - odds[below]) / (odds[below + 1] - odds[below]))[:, None]
        low, high = self.values[below], self.values[below + 1]
        values = np.where(
            share <= 1, np.minimum(low + share * (high - low), high), low + share * (high - low)
        )
        return np.asarray(np.maximum(values, self.floor))

    def chances_above(self, thresholds: Floats) -> Floats:
        """(thresholds, origins): the probability of an outcome above each."""
        odds, origins = logit(self.levels), np.arange(self.values.shape[1])
        chances = np.empty((len(thresholds), len(origins)))
        for row, threshold in enumerate(thresholds):
            below = np.clip((self.values <= threshold).sum(axis=0) - 1, 0, len(odds) - 2)
            low, high = self.values[below, origins], self.values[below + 1, origins]
            with np.errstate(divide="ignore", invalid="ignore"):
                share = np.where(
                    high > low, (threshold - low) / (high - low), np.where(threshold < low, -np.inf, np.inf)
                )
            chances[row] = expit(-odds[below] - share * (odds[below + 1] - odds[below]))
        return np.where(thresholds[:, None] < self.floor, 1.0, chances)
