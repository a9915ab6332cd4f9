"""Blends forecasts, the naive one among them, by their past out-of-sample errors."""

from itertools import product

import numpy as np

from steadycast.basics.arrays import Floats, Ints
from steadycast.solvers.compiler import vector_kernel

UPDATES = 100  # how often the weights are renewed in the span of the memory
PARTS = 5
NAIVE_PRIOR = 0.2  # the prior weight of naive alone, where all other blends together have about 1
SPANS = ((1.0, 1.0),)  # each is a share of the memory, and the weight of the errors in it
# A lone model has no others to offset its faults. It is trusted later, and dropped sooner when it goes wrong.
LONE_NAIVE_PRIOR = 2.0
LONE_SPANS = ((1.0, 0.25), (1 / 12, 1.5))


def blend_weights(
    forecasts: Floats, outcomes: Floats, scale: Floats, matured: Ints, memory: int, overlap: int, first: int
) -> Floats:
    """Weights (members, steps) for ``forecasts`` (members, steps), whose first row is the naive forecast.

    Every blend on a grid is scored by its absolute errors, over ``scale``, in the last ``memory`` matured
    steps. The weights are the posterior mean over the grid under Laplace errors, of which one in ``overlap``
    counts as independent. With no evidence, or no signal, naive weighs most.
    """
    members, steps = forecasts.shape
    grid = np.array([c for c in product(range(PARTS + 1), repeat=members) if sum(c) == PARTS]) / PARTS
    naive_prior, spans = (NAIVE_PRIOR, SPANS) if members > 2 else (LONE_NAIVE_PRIOR, LONE_SPANS)
    prior = np.where(grid[:, 0] == 1, naive_prior, 1 / len(grid))
    errors = np.ascontiguousarray(((outcomes - forecasts) / scale).T)
    informative = np.isfinite(errors).all(axis=1) & (forecasts != forecasts[0]).any(axis=0)
    stride = max(memory // UPDATES, 1)
    renewals = np.arange(first - first % stride, steps, stride)
    blends, evidence = np.ascontiguousarray(grid.T), np.zeros((len(renewals), len(grid)))
    for share, weight in spans:
        losses, counts = _losses(errors, informative, blends, matured[renewals], int(share * memory))
        least = losses.min(axis=1, keepdims=True)
        excess = (losses - least) / np.maximum(least, 1e-300)
        evidence += weight * np.minimum(excess, 1e6) * counts[:, None] / overlap
    posterior = prior * np.exp(evidence.min(axis=1, keepdims=True) - evidence)
    means = (posterior[:, :, None] * grid).sum(axis=1) / posterior.sum(axis=1, keepdims=True)
    weights = np.zeros((members, steps))
    weights[0, : renewals[0]] = 1
    weights[:, renewals[0] :] = np.repeat(means.T, stride, axis=1)[:, : steps - renewals[0]]
    return weights


@vector_kernel
def _losses(
    errors: Floats, informative: Floats, grid: Floats, ends: Ints, memory: int
) -> tuple[Floats, Floats]:
    """Each span is summed afresh, so that its total does not depend on where the walk began."""
    members, blends = grid.shape
    losses, counts, blended = np.zeros((len(ends), blends)), np.zeros(len(ends)), np.zeros(blends)
    for span in range(len(ends)):
        for step in range(max(ends[span] - memory, 0), ends[span]):
            if informative[step]:
                counts[span] += 1
                blended[:] = 0.0
                for member in range(members):
                    for blend in range(blends):
                        blended[blend] += grid[member, blend] * errors[step, member]
                for blend in range(blends):
                    losses[span, blend] += abs(blended[blend])
    return losses, counts
