"""Anchors: simple forecasts of a target, from which a model learns the outcome's distance.

Each has one value a step, made from the values up to that step, for the outcome ``ahead`` steps on.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats, Ints
from steadycast.features.rolling import change, shifted, trailing_mean
from steadycast.solvers.compiler import kernel

Named = Iterator[tuple[str, Floats]]

TURNS = (1, 3, 7)  # how many turns of a cycle a seasonal median covers
HALF_LIVES = (1, 3, 10, 30)
# The gains of the level, the trend and the season in exponential smoothing, from slow to quick.
SMOOTHINGS = {
    "slow": (0.05, 0.0, 0.1),
    "steady": (0.2, 0.01, 0.15),
    "quick": (0.5, 0.0, 0.15),
    "trend": (0.7, 0.1, 0.1),
}
DAMPING = 0.98
HUBER = 2.5  # the season learns from an error of at most so many times the usual size
DAYS_A_YEAR = 364  # whole weeks, so that the weekdays match


def anchors(values: Floats, ordinary: Floats, ahead: int, cycles: Sequence[int]) -> Named:
    """Each anchor with its name. ``cycles`` are the lengths of the seasons, the shortest first.

    ``ordinary`` is ``values`` with its holidays replaced, since they say nothing of the season.
    """
    for half_life in HALF_LIVES:
        yield f"ewm{half_life}", _smoothed(ordinary, half_life)
    yield "drift", values + ahead * _smoothed(change(values), HALF_LIVES[-1])
    for length in cycles:
        for turns in TURNS:
            name, usual = (
                f"cycle{length}_median{turns}",
                _seasonal_median(ordinary, length, turns, -ahead % length),
            )
            yield name, usual
            if turns < TURNS[-1]:
                distance = ordinary - _seasonal_median(ordinary, length, turns, length)
                yield f"{name}_shifted", usual + distance
                yield f"{name}_shifted_ewm", usual + _smoothed(distance, 2)
    seasons = np.array([length for length in cycles if length != DAYS_A_YEAR], np.int64)
    for name, gains in SMOOTHINGS.items():
        yield f"smoothing_{name}", _holt_winters(np.array(ordinary), ahead, seasons, *gains)


def nearby_values(ordinary: Floats, ahead: int, cycles: Sequence[int]) -> Named:
    """Values that are poor forecasts alone, but say which way an anchor errs."""
    for steps in (1, 2, 3):
        yield f"back{steps}", shifted(ordinary, steps)
    for length in cycles[:1]:
        mean = trailing_mean(ordinary, length)
        yield f"level{length}", mean
        yield f"level{length}_before", shifted(mean, length)
        yield f"cycle{length}_later", shifted(ordinary, (-ahead - 1) % length)
        yield f"cycle{length}_earlier", shifted(ordinary, (1 - ahead) % length)


def unusual_days(values: Floats, ahead: int, cycles: Sequence[int]) -> Named:
    """How far the series lay from its usual week: now, a week before the outcome, and a year before it.

    That is how a holiday shows with no calendar. Some keep their date, and some their weekday.
    """
    if len(cycles) < 2:
        return
    daily = cycles[-1] == DAYS_A_YEAR
    week = cycles[0] if daily else cycles[-1]
    distance = values - _seasonal_median(values, week, 5, week)
    yield "unusual_now", distance
    yield "unusual_last_week", shifted(distance, -ahead % week)
    for name, year in (("date", DAYS_A_YEAR + 1), ("weekday", DAYS_A_YEAR)) if daily else ():
        yield (
            f"unusual_last_year_by_{name}",
            np.nan_to_num(_seasonal_median(distance, year, 3, -ahead % year)),
        )


def _smoothed(values: Floats, half_life: float) -> Floats:
    return np.asarray(pd.Series(values).ewm(halflife=half_life).mean())


def _seasonal_median(values: Floats, length: int, turns: int, back: int) -> Floats:
    """The median of the known values ``back`` steps earlier, and whole turns of the cycle before that."""
    ordered = np.sort(np.column_stack([shifted(values, back + turn * length) for turn in range(turns)]))
    count, steps = np.isfinite(ordered).sum(axis=1), np.arange(len(values))
    return np.asarray((ordered[steps, (count - 1) // 2] + ordered[steps, count // 2]) / 2)


@kernel
def _holt_winters(
    values: Floats, ahead: int, seasons: Ints, alpha: float, beta: float, gamma: float
) -> Floats:
    """Additive exponential smoothing with a damped trend and any number of seasons (Taylor 2003)."""
    forecasts = np.full(len(values), np.nan)
    longest = seasons[-1] if len(seasons) else 1
    pattern, visits = np.zeros((len(seasons), longest)), np.zeros((len(seasons), longest))
    level, trend, size, seen = 0.0, 0.0, 0.0, 0
    reach = DAMPING * (1 - DAMPING**ahead) / (1 - DAMPING)
    for step in range(len(values)):
        trend *= DAMPING
        level += trend
        error = values[step] - level
        for k in range(len(seasons)):
            error -= pattern[k, step % seasons[k]]
        if error == error:
            seen += 1
            # In the first turn nothing tells the level from the season, so the level is a plain mean.
            settled = seen > (seasons[0] if len(seasons) else 1)
            gain = max(alpha, 1 / seen) if settled else 1 / seen
            level += gain * error
            trend += beta * error if settled else 0.0
            size += (abs(error) - size) * max(0.05, 1 / seen)
            left = (1 - gain) * error
            for k in range(len(seasons)):
                place = step % seasons[k]
                visits[k, place] += 1
                bounded = left if visits[k, place] <= 2 else min(max(left, -HUBER * size), HUBER * size)
                learnt = max(gamma / (1 - alpha / 2) / len(seasons), 1 / visits[k, place]) * bounded
                pattern[k, place] += learnt
                left -= learnt
        if seen:
            forecasts[step] = level + reach * trend
            for k in range(len(seasons)):
                forecasts[step] += pattern[k, (step + ahead) % seasons[k]]
    return forecasts
