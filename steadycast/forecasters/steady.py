"""Steady selection: a predictor needs more of the recent windows' votes to enter than to stay."""

from collections import deque
from dataclasses import replace

import numpy as np

from steadycast.basics.arrays import Bools, Floats, Ints
from steadycast.forecasters.pipeline import Selection
from steadycast.forecasters.settings import Steady


class SelectionVotes:
    """The selections of the newest windows. Older ones are forgotten, so any batch can rebuild it."""

    def __init__(self, rule: Steady, candidates: int) -> None:
        self._rule = rule
        self._candidates = candidates
        self._votes: deque[Floats] = deque(maxlen=rule.memory + 1)

    def steadied(self, selection: Selection, columns: Ints) -> Selection:
        """Count this window's own selection among ``columns``, and return the steady one."""
        vote = np.zeros(self._candidates)
        vote[columns] = selection.support * (1.0 if selection.weights is None else selection.weights)
        self._votes.append(vote)
        votes = np.array(self._votes)[:, columns]
        shares = self._shares(votes > 0)
        support = np.zeros(len(columns), dtype=bool)
        for share in shares:
            support = (share >= self._rule.enter) | (support & (share >= self._rule.stay))
        if selection.weights is None:
            return replace(selection, support=support)
        recent = votes[-self._rule.windows :]
        weights = recent.sum(axis=0) / np.maximum((recent > 0).sum(axis=0), 1)
        return replace(selection, support=support, weights=weights * support)

    def _shares(self, chosen: Bools) -> Floats:
        """Each column's share of the last few votes, after each window. A short history counts whole."""
        length = min(self._rule.windows, len(chosen))
        totals = np.cumsum(np.vstack([np.zeros(chosen.shape[1]), chosen]), axis=0)
        return np.asarray((totals[length:] - totals[:-length]) / length)
