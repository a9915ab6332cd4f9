"""Whether forecasts call the direction of a change. Directions are arrays (rows,) of -1, 0 and 1."""

import math

import numpy as np
from scipy.special import ndtri

from steadycast.basics.arrays import Floats
from steadycast.inference.dependence import choose_bandwidth


def base_rate(moves: Floats) -> float:
    """The directional accuracy of always calling the commoner direction."""
    return float(max(np.mean(moves > 0), np.mean(moves < 0))) if len(moves) else math.nan


def accuracy_interval(moves: Floats, calls: Floats, horizon: int, level: float) -> tuple[float, float]:
    """Wilson's (1927) interval for the share of right calls, on the rows' worth in independent ones."""
    from statsmodels.stats.proportion import proportion_confint

    hits = (moves * calls > 0).astype(np.float64)
    share, worth = float(hits.mean()), len(hits) / horizon
    if 0 < share < 1:
        bandwidth = choose_bandwidth(hits, horizon)
        margin = bandwidth.critical_value(level) * bandwidth.standard_error(hits)
        worth = min(len(hits), share * (1 - share) * (ndtri((1 + level) / 2) / margin) ** 2)
    low, high = proportion_confint(share * worth, worth, 1 - level, method="wilson")
    return min(float(low), share), max(float(high), share)


def timing_p_value(moves: Floats, calls: Floats, horizon: int) -> float:
    """Pesaran and Timmermann's (1992) one-sided test, on the rows with both a move and a call.

    It is NaN where either always points one way.
    """
    from statsmodels.stats.diagnostic import pesaran_timmermann

    both = moves * calls != 0
    moves, calls = moves[both], calls[both]
    if abs(moves.sum()) == len(moves) or abs(calls.sum()) == len(calls):
        return math.nan
    test = pesaran_timmermann(moves, calls, alternative="larger")
    if horizon == 1:
        return float(test.pvalue)
    # The test takes rows to be independent, which overlapping changes are not.
    agreement = (moves - moves.mean()) * (calls - calls.mean())
    bandwidth = choose_bandwidth(agreement, horizon)
    inflation = bandwidth.standard_error(agreement) / math.sqrt(moves.var() * calls.var() / len(moves))
    return bandwidth.p_value(test.statistic / max(1.0, inflation))
