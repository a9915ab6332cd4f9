"""Tells when live forecasts are clearly worse than the backtest's.

Clearly means two things at once. The newest live forecasts did worse than any stretch of as many in the
backtest, so a rough spell of a kind that it has seen is no alarm. And the gap is beyond sampling error, with
allowance for errors that overlap or cluster, and for the number of cases watched.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import betainc

from steadycast.basics.arrays import Floats
from steadycast.inference.dependence import choose_bandwidth
from steadycast.ledger.reference import CASE, outcomes

RECENT = 30
RECENT_HORIZONS = 4
FEWEST_LIVE = 5
FEWEST_BACKTEST = 10
FALSE_ALARMS = 0.002  # the chance allowed to one run, shared among its tests


@dataclass(frozen=True)
class Alarm:
    """A measure over the newest ``n`` scored forecasts of a case, beside the backtest's."""

    target: str
    method: str
    horizon: int
    measure: Literal["mae", "coverage"]
    live: float
    backtest: float
    n: int

    def __str__(self) -> str:
        name, spec = ("MAE", ".4g") if self.measure == "mae" else ("coverage", ".0%")
        return (
            f"{self.target}, {self.method}, {self.horizon} ahead: live {name} is {self.live:{spec}} over the "
            f"last {self.n} forecasts, clearly outside the backtest's {self.backtest:{spec}}"
        )


@dataclass(frozen=True)
class Watch:
    """The alarms, and in a sentence what was compared."""

    summary: str
    alarms: tuple[Alarm, ...] = ()


def watch(ledger: pd.DataFrame, reference: pd.DataFrame | None, level: float) -> Watch:
    """Compare a record's table with its backtest's ``outcomes``. Naive is watched only if it is alone."""
    if reference is None:
        return Watch("There is no backtest of these settings to compare with; steadycast backtest makes one.")
    live = outcomes(ledger).join(ledger["fallback"])
    backtests = dict(iter(reference.groupby(CASE)))
    if (ledger["method"] != "naive").any():
        live = live[live["method"] != "naive"]
    pairs = [
        (case, rows.tail(max(RECENT, RECENT_HORIZONS * case[2])), backtests[case])
        for case, rows in live.groupby(CASE, sort=False)
        if len(rows) >= FEWEST_LIVE and len(backtests.get(case, ())) >= FEWEST_BACKTEST
    ]
    if not pairs:
        return Watch(
            f"Comparing with the backtest takes {FEWEST_LIVE} live forecasts with actuals, and "
            f"{FEWEST_BACKTEST} in the backtest; there are too few so far."
        )
    chance = FALSE_ALARMS / (2 * len(pairs))
    alarms = tuple(alarm for pair in pairs for alarm in _alarms(*pair, level, chance))
    summary = "Live error and coverage are in line with the backtest."
    if alarms:
        summary = "Live forecasts are clearly worse than the backtest's."
    if fallbacks := sum(int(rows["fallback"].sum()) for _, rows, _ in pairs):
        compared = sum(len(rows) for _, rows, _ in pairs)
        summary += f" Naive stood in for the method in {fallbacks:,} of the {compared:,} forecasts compared."
    return Watch(summary, alarms)


def _alarms(
    case: tuple[str, str, int], live: pd.DataFrame, past: pd.DataFrame, level: float, chance: float
) -> Iterator[Alarm]:
    target, method, horizon = case[0], case[1], int(case[2])
    now, then = live["error"].to_numpy(float), past["error"].to_numpy(float)
    if _beyond_worst(now, then) and _error_chance(now, then, horizon) < chance:
        yield Alarm(target, method, horizon, "mae", float(now.mean()), float(then.mean()), len(now))
    now, then = live["missed"].to_numpy(float), past["missed"].to_numpy(float)
    if _beyond_worst(now, then) and _miss_chance(now, then, horizon, level) < chance:
        yield Alarm(
            target, method, horizon, "coverage", float(1 - now.mean()), float(1 - then.mean()), len(now)
        )


def _beyond_worst(live: Floats, past: Floats) -> bool:
    stretches = np.lib.stride_tricks.sliding_window_view(past, min(len(live), len(past)))
    return bool(live.mean() > stretches.mean(axis=1).max())


def _error_chance(live: Floats, past: Floats, horizon: int) -> float:
    """A t test of the log ratio of the mean errors, which is far less skewed than their difference."""
    if not past.std():
        return 0.0
    spread = past.std() / past.mean() * math.sqrt(_overlap(past, horizon) * (1 / len(live) + 1 / len(past)))
    return choose_bandwidth(past, horizon).p_value(math.log(live.mean() / past.mean()) / spread)


def _miss_chance(live: Floats, past: Floats, horizon: int, level: float) -> float:
    """A binomial tail on as many independent forecasts as these are worth, at a generous rate of misses."""
    overlap, rate = _overlap(past, horizon), max(float(past.mean()), 1 - level)
    rate = min(rate + math.sqrt(rate * (1 - rate) * overlap / len(past)), 1.0)
    misses, hits = live.sum() / overlap, (len(live) - live.sum()) / overlap
    return float(betainc(misses, hits + 1, rate))


def _overlap(past: Floats, horizon: int) -> float:
    """How many forecasts are worth an independent one: as measured, and at least as the horizon implies."""
    error = choose_bandwidth(past, horizon).standard_error(past)
    measured = len(past) * error**2 / past.var() if past.var() else 1.0
    return max(float(measured), (horizon + 1) / 2)
