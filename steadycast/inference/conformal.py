"""Conformal intervals from past forecast errors: split, and adaptive after Gibbs and Candès (2021).

Arrays have one entry a step. ``matured[t]`` counts the steps whose errors are known at step t. Both methods
forget what is older than their memory, so a walk that starts late gives the same bounds as one that starts
early.
"""

import math

import numpy as np

from steadycast.arrays import Floats, Ints
from steadycast.solvers.compiler import kernel

FORGETTING = 4.0  # the adaptive step is this over the memory, so the oldest miss has faded when it is dropped
RESTARTS = 10  # how often, in the span of the memory, the adaptation's start moves up
FEWEST = 8  # with fewer scores there is no interval
RAREST = 0.02  # the tail probability is never adapted below this share of the nominal one


def adaptive_offsets(scores: Floats, matured: Ints, level: float, memory: int, first: int) -> Floats:
    """Low and high quantiles (2, steps) of the signed ``scores``, from step ``first`` on.

    Each tail's probability is lowered after a miss on its side and raised otherwise, which holds the long-run
    coverage at ``level`` when the scores drift. NaN scores are passed over, and too few give NaN.
    """
    scores = np.where(np.isfinite(scores), scores, np.nan)
    matured, tail = np.array(matured), (1 - level) / 2
    stride = max(memory // RESTARTS, 1)
    starts = np.maximum(matured - memory, 0) // stride * stride
    tails = np.empty((2, len(scores)))
    for side, shares in enumerate(_shares_beyond(scores, matured, memory, starts[first])):
        tails[side] = _adapted(shares, matured, starts, tail, FORGETTING / memory, first)
    return _quantiles(scores, matured, np.clip(tails, RAREST * tail, 0.5), tail, memory, first)


def split_offsets(errors: Floats, matured: Ints, level: float, memory: int, first: int) -> Floats:
    """Minus and plus the conformal quantile of the recent absolute errors: (2, steps)."""
    tails = np.full((2, len(errors)), 1 - level)
    sizes = _quantiles(np.abs(errors), np.array(matured), tails, 1 - level, memory, first)[1]
    return np.array([-sizes, sizes])


@kernel
def _shares_beyond(scores: Floats, matured: Ints, memory: int, first: int) -> Floats:
    """The tail probabilities (2, steps) above which each score is a miss, as its own origin saw the past."""
    shares, ordered, count = np.full((2, len(scores)), np.nan), np.empty(memory), 0
    entered = oldest = max(matured[first] - memory, 0)
    for origin in range(first, len(scores)):
        count = _slide(ordered, count, scores, oldest, entered, matured[origin])
        entered = matured[origin]
        if count >= FEWEST and scores[origin] == scores[origin]:
            below = _rank(ordered, count, np.nextafter(scores[origin], np.inf))
            above = count - _rank(ordered, count, scores[origin])
            shares[0, origin] = (below + 0.5) / (count + 1) if below else 0.0
            shares[1, origin] = (above + 0.5) / (count + 1) if above else 0.0
    return shares


@kernel
def _adapted(shares: Floats, matured: Ints, starts: Ints, tail: float, step: float, first: int) -> Floats:
    """One side's tail probability at each origin, adapted over the steps since that origin's start.

    A step is judged by the probability that its own origin had reached, since outcomes come late.
    """
    adapted, reached = np.full(len(shares), tail), np.empty(len(shares) + 1)
    start = done = -1
    for origin in range(first, len(shares)):
        if starts[origin] != start:
            start = done = starts[origin]
            reached[start] = tail
        for past in range(done, matured[origin]):
            missed = shares[past] < max(reached[max(matured[past], start)], RAREST * tail)
            reached[past + 1] = reached[past] + (step * (tail - missed) if shares[past] >= 0 else 0.0)
        done = matured[origin]
        adapted[origin] = reached[done]
    return adapted


@kernel
def _quantiles(
    scores: Floats, matured: Ints, tails: Floats, nominal: float, memory: int, first: int
) -> Floats:
    """Adaptation may go as far as the most extreme score; only the nominal level may ask for more."""
    offsets, ordered, count = np.full((2, len(scores)), np.nan), np.empty(memory), 0
    entered = oldest = max(matured[first] - memory, 0)
    for origin in range(first, len(scores)):
        count = _slide(ordered, count, scores, oldest, entered, matured[origin])
        entered = matured[origin]
        for side in range(2 if count >= FEWEST else 0):
            tail = max(tails[side, origin], min(1 / (count + 1), nominal))
            offsets[side, origin] = _quantile(ordered, count, tail, 1 - 2 * side)
    return offsets


@kernel
def _slide(ordered: Floats, count: int, scores: Floats, oldest: int, entered: int, stop: int) -> int:
    """Take the steps from ``entered`` to ``stop`` into a sorted window, and let as many old ones out."""
    for step in range(entered, stop):
        leaving = scores[step - len(ordered)] if step - len(ordered) >= oldest else np.nan
        hole = _rank(ordered, count, leaving) if leaving == leaving else count
        count += (scores[step] == scores[step]) - (leaving == leaving)
        if scores[step] == scores[step]:
            _refill(ordered[:count], hole, scores[step])
        elif leaving == leaving:
            _refill(ordered[: count + 1], hole, np.inf)
    return count


@kernel
def _refill(ordered: Floats, hole: int, value: float) -> None:
    """Put ``value`` among sorted numbers, one of which is a hole."""
    place, one, end = (
        np.uint64(hole),
        np.uint64(1),
        np.uint64(len(ordered)),
    )  # unsigned: no checks for wrapping
    while place > 0 and ordered[place - one] > value:
        ordered[place] = ordered[place - one]
        place -= one
    while place + one < end and ordered[place + one] < value:
        ordered[place] = ordered[place + one]
        place += one
    ordered[place] = value


@kernel
def _rank(ordered: Floats, count: int, value: float) -> int:
    """How many of the first ``count`` are below ``value``."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low


@kernel
def _quantile(ordered: Floats, count: int, tail: float, side: int) -> float:
    """The value with ``tail`` beyond it, counted from the low end (``side`` 1) or the high end (-1).

    With too few scores for so rare a tail, the extreme one is extended by an exponential tail as wide as the
    scores' mean size, where the textbook bound would be infinite.
    """
    place, end = min(tail * (count + 1) - 1, count - 1.0), 0 if side > 0 else count - 1
    if place < 0:
        size = 0.0
        for i in range(count):
            size += abs(ordered[i]) / count
        return float(ordered[end] + side * (1 + 4 / count) * size * math.log(place + 1))
    whole = int(place)
    near, far = ordered[end + side * whole], ordered[end + side * min(whole + 1, count - 1)]
    return float(near + (place - whole) * (far - near))
