"""What is modelled (the level, the change or the log change), and the choice among them."""

from collections.abc import Sequence

import numpy as np

from steadycast.basics.arrays import Bools, Floats, Ints
from steadycast.features.rolling import logarithm, shifted
from steadycast.features.settings import Scale

PERSISTENT = 0.1  # the lag-1 autocorrelation from which changes are modelled
STRAY = 0.01  # the share of rows that may have no logarithm, and are then not trained on
LOG_MARGIN = 0.05  # how much better plain changes must fit, since logs keep forecasts positive
PILED_UP = 0.7  # a standard deviation over the mean, at which a normal series is negative on 8% of its rows
NEAR_ZERO = 4  # standard deviations


def to_scale(scale: Scale, outcomes: Floats, last: Floats) -> Floats:
    """NaN where a log change is undefined."""
    if scale == "level":
        return outcomes
    return outcomes - last if scale == "change" else logarithm(outcomes) - logarithm(last)


def from_scale(scale: Scale, modelled: Floats, last: Floats) -> Floats:
    """Back to the target's units. From a log change that is the median, which suits absolute error."""
    if scale == "level":
        return modelled
    if scale == "change":
        return last + modelled
    with np.errstate(over="ignore"):
        return np.asarray(np.where(last > 0, last, np.nan) * np.exp(modelled))


def stops_at_zero(negative: Floats, mean: Floats, variance: Floats) -> Bools:
    """Whether a series cannot truly be negative, from the share of it that is.

    An instrument gives the odd negative reading of a concentration. Far too few of those for the series'
    spread show a wall at zero, where a temperature in a mild climate has only a thin tail.
    """
    return np.asarray((negative == 0) | ((negative <= STRAY) & (variance > (PILED_UP * mean) ** 2)))


def choose_scales(last: Floats, starts: Ints, stops: Ints, allowed: Sequence[Scale]) -> list[Scale]:
    """A scale for each span ``last[start:stop]``, from that span alone.

    Levels suit a series with no memory. Otherwise log changes are used on a positive series, unless plain
    changes are clearly more even in size, by the Laplace likelihood of the Box-Cox transform. Where zero is
    near and the values do not thin out towards it, as with degrees Celsius, the series may go on to cross
    it, and logs must be clearly better.
    """
    if len(allowed) == 1:
        return [allowed[0]] * len(starts)
    before = shifted(last, 1)
    paired = np.isfinite(last + before)

    def mean(values: Floats | Bools) -> Floats:
        seen = paired & np.isfinite(values)
        sums, counts = (np.concatenate([[0], np.cumsum(part)]) for part in (np.where(seen, values, 0), seen))
        return np.asarray((sums[stops] - sums[starts]) / np.maximum(counts[stops] - counts[starts], 1))

    centred = last - last[np.argmax(np.isfinite(last))]
    variance = mean(centred**2) - mean(centred) ** 2
    memoryless = mean((last - before) ** 2) > 2 * (1 - PERSISTENT) * variance
    logged = logarithm(last)
    typical = np.exp(mean(logged))
    log_size = mean(np.abs(logged - logarithm(before))) * typical
    log_variance = (mean(logged**2) - mean(logged) ** 2) * typical**2
    may_cross = (mean(last) ** 2 < NEAR_ZERO**2 * variance) & (variance < log_variance)
    positive = (mean(last <= 0) <= STRAY) & stops_at_zero(mean(last < 0), mean(last), variance)
    logs = positive & (
        log_size <= (1 + np.where(may_cross, -LOG_MARGIN, LOG_MARGIN)) * mean(np.abs(last - before))
    )
    return [
        "level" if flat and "level" in allowed else "log_change" if log else "change"
        for flat, log in zip(memoryless.tolist(), logs.tolist(), strict=True)
    ]
