"""The model confidence set (Hansen, Lunde and Nason 2011): the methods that may be the best."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import ndtri

from steadycast.basics.arrays import Bools, Floats
from steadycast.inference.dependence import Bandwidth

BATCHES = 250  # rows are averaged into this many at most, so that the bootstrap's cost is bounded
RESAMPLES = 400


def confidence_set(losses: Iterable[Floats], bandwidth: Bandwidth, level: float, seed: int) -> Bools:
    """For each method's losses (rows,), whether it is in a set that holds the best with chance ``level``."""
    batch = math.ceil(bandwidth.rows / BATCHES)
    # A block bootstrap has the faults of a Newey-West variance, and takes the same allowance.
    widening = bandwidth.critical_value(level) / float(ndtri((1 + level) / 2))
    batched = np.array([_batch_means(loss, batch, widening) for loss in losses])
    distinct, position = np.unique(batched, axis=0, return_inverse=True)
    if len(distinct) == 1:
        return np.ones(len(batched), dtype=bool)

    from arch.bootstrap import MCS

    rng = np.random.default_rng(seed)
    # Two methods whose losses differ by a constant would otherwise give 0/0.
    distinct += 1e-10 * (np.abs(distinct) + np.median(distinct.mean(axis=1))) * rng.random(distinct.shape)
    block = math.ceil((bandwidth.lags + 1) / batch)
    search = MCS(distinct.T, 1 - level, RESAMPLES, block, bootstrap="circular", seed=rng)
    search.compute()
    return np.isin(position, np.array(search.included))


def _batch_means(loss: Floats, batch: int, widening: float) -> Floats:
    """Means of ``batch`` rows at a time, spread ``widening`` times as far around the same overall mean."""
    mean = loss.mean()
    deviations = np.add.reduceat(loss - mean, np.arange(0, len(loss), batch)) / batch
    return np.asarray(mean + widening * deviations)
