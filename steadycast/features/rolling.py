"""Shifts and trailing statistics.

Each value is computed from its own rows alone, with no running sum, so revising an old row leaves distant
ones unchanged to the bit and their saved windows stay valid.
"""

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats
from steadycast.solvers.compiler import kernel


def shifted(values: Floats, steps: int) -> Floats:
    """The value ``steps`` rows earlier."""
    steps = min(steps, len(values))
    return np.concatenate([np.full(steps, np.nan), values[: len(values) - steps]])


def change(values: Floats) -> Floats:
    return values - shifted(values, 1)


def logarithm(values: Floats) -> Floats:
    """NaN where a value is not positive."""
    return np.asarray(np.log(np.where(values > 0, values, np.nan)))


def trailing_mean(values: Floats, length: int, least: int | None = None) -> Floats:
    """The mean of what is observed in the last ``length`` rows, given ``least`` values (default half)."""
    return _trailing_mean(np.array(values, dtype=np.float64), length, least or (length + 1) // 2)


def trailing_std(values: Floats, length: int) -> Floats:
    """The standard deviation of what is observed in the last ``length`` rows, given half of them."""
    return _trailing_std(np.array(values, dtype=np.float64), trailing_mean(values, length), length)


def trailing_range(values: Floats, length: int) -> tuple[Floats, Floats]:
    """The least and the greatest of what is observed in the last ``length`` rows, given half of them."""
    windows = pd.Series(values).rolling(length, min_periods=(length + 1) // 2)
    return np.asarray(windows.min()), np.asarray(windows.max())


@kernel
def _trailing_mean(values: Floats, length: int, least: int) -> Floats:
    means = np.full(len(values), np.nan)
    for row in range(len(values)):
        total, count = 0.0, 0
        for value in values[max(0, row + 1 - length) : row + 1]:
            if value == value:
                total += value
                count += 1
        if count >= least:
            means[row] = total / count
    return means


@kernel
def _trailing_std(values: Floats, means: Floats, length: int) -> Floats:
    spreads = np.full(len(values), np.nan)
    for row in range(len(values)):
        total, count = 0.0, 0
        for value in values[max(0, row + 1 - length) : row + 1]:
            if value == value:
                total += (value - means[row]) ** 2
                count += 1
        if count > 1:
            spreads[row] = np.sqrt(total / (count - 1))
    return spreads
