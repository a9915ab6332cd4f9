"""Recovers a strong signal that stable selection has lost among its near-copies."""

import math

import numpy as np

from steadycast.basics.arrays import Bools, Floats
from steadycast.solvers.scaling import scale

RUNNER_UP = 0.1  # the least score of a candidate that is considered
LEAST_GAIN = 0.1  # the share of the remaining variance that it must explain
PENALTY = 4.0  # in a short window it must also gain this many times log(candidates) over the rows
DEPENDENT = 1e-8  # a scaled column with less variance left repeats those already in


def with_split_votes(X: Floats, y: Floats, scores: Floats, support: Bools, gap: int) -> Bools:
    """The support, and the runners-up that forward selection adds to it for a large gain.

    Where several candidates carry one strong signal, each half of the window takes one of them, and none
    reaches the threshold. ``gap`` counts the neighbouring rows whose outcomes overlap.
    """
    columns = np.flatnonzero(support | (scores >= RUNNER_UP))
    if support[columns].all():
        return support
    data, support = scale(X[:, columns], y), support.copy()
    both = np.column_stack([data.X, data.y])
    left = both.T @ both / len(y)  # the covariances that the predictors taken so far leave
    by_chance = 1 - math.exp(-PENALTY * math.log(X.shape[1] + 1) * math.sqrt(gap + 1) / len(y))
    stable = np.flatnonzero(support[columns]).tolist()
    while left[-1, -1] > DEPENDENT:
        variances = np.diag(left)[:-1]
        gains = left[-1, :-1] ** 2 / np.where(variances > DEPENDENT, variances, np.inf) / left[-1, -1]
        if stable:
            entering = stable.pop()
        elif gains[entering := int(gains.argmax())] < max(LEAST_GAIN, by_chance):
            break
        support[columns[entering]] = True
        if variances[entering] > DEPENDENT:
            left = left - np.outer(left[entering], left[entering]) / variances[entering]
    return support
