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
FEWEST = 8  # with fewer scores there is no interval
RAREST = 0.02  # the tail probability is never adapted below this share of the nominal one


def adaptive_offsets(scores: Floats, matured: Ints, level: float, memory: int, first: int) -> Floats:
    """Low and high quantiles (2, steps) of the signed ``scores``, from step ``first`` on.

    Each tail's probability is lowered after a miss on its side and raised otherwise, which holds the long-run
    coverage at ``level`` when the scores drift. NaN scores are passed over, and too few give NaN.
    """
    tail = (1 - level) / 2
    return _adaptive(np.array(scores), np.array(matured), tail, FORGETTING / memory, memory, first)


def split_offsets(errors: Floats, matured: Ints, level: float, memory: int, first: int) -> Floats:
    """Minus and plus the conformal quantile of the recent absolute errors: (2, steps)."""
    sizes = -_adaptive(-np.abs(errors), np.array(matured), 1 - level, 0.0, memory, first)[0]
    return np.array([-sizes, sizes])


@kernel
def _adaptive(scores: Floats, matured: Ints, tail: float, step: float, memory: int, first: int) -> Floats:
    offsets = np.full((2, len(scores)), np.nan)
    # The tail probability beyond which each score would have been a miss, as its own origin saw the past.
    below, above = np.full(len(scores), np.nan), np.full(len(scores), np.nan)
    ordered, count = np.empty(memory + 1), 0
    start = max(matured[first] - memory, 0)
    entered = left = max(matured[start] - memory, 0)
    for origin in range(start, len(scores)):
        while entered < matured[origin]:
            if entered - left == memory:
                count = _remove(ordered, count, scores[left])
                left += 1
            count = _insert(ordered, count, scores[entered])
            entered += 1
        if count < FEWEST:
            continue
        if scores[origin] == scores[origin]:
            below[origin] = (_rank(ordered, count, np.nextafter(scores[origin], np.inf)) + 0.5) / (count + 1)
            above[origin] = (count - _rank(ordered, count, scores[origin]) + 0.5) / (count + 1)
        if origin >= first:
            low = high = tail
            for past in range(left if step > 0 else entered, entered):
                if below[past] == below[past]:
                    low += step * tail - (step if below[past] < low else 0.0)
                    high += step * tail - (step if above[past] < high else 0.0)
            offsets[0, origin] = _quantile(ordered, count, min(max(low, RAREST * tail), max(tail, 0.5)), 1)
            offsets[1, origin] = _quantile(ordered, count, min(max(high, RAREST * tail), max(tail, 0.5)), -1)
    return offsets


@kernel
def _rank(ordered: Floats, count: int, value: float) -> int:
    """How many of the first ``count`` are below ``value``."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low


@kernel
def _insert(ordered: Floats, count: int, value: float) -> int:
    if value != value:
        return count
    place = _rank(ordered, count, value)
    for i in range(count, place, -1):
        ordered[i] = ordered[i - 1]
    ordered[place] = value
    return count + 1


@kernel
def _remove(ordered: Floats, count: int, value: float) -> int:
    if value != value:
        return count
    for i in range(_rank(ordered, count, value), count - 1):
        ordered[i] = ordered[i + 1]
    return count - 1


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
