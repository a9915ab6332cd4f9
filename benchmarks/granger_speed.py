"""Windowed Granger tests beside loops over statsmodels."""

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.stattools import grangercausalitytests
from statsmodels.tsa.tsatools import lagmat

from benchmarks.harness import best_times, print_table
from steadycast.inference.granger import windowed_granger_tests

INPUTS, WINDOWS = 3, 100


def ready_made(pair, lags):
    return grangercausalitytests(pair, [lags])[lags][0]["ssr_ftest"][1]


def two_fits(pair, lags):
    """The F test alone, without the three other tests that ``grangercausalitytests`` makes."""
    own, other = (lagmat(series, lags, trim="both") for series in pair.T)
    y, own = pair[lags:, 0], np.column_stack([np.ones(len(own)), own])
    return OLS(y, np.hstack([own, other])).fit().compare_f_test(OLS(y, own).fit())[1]


def race(window, lags):
    series = np.random.default_rng(0).normal(size=(window + WINDOWS - 1, 1 + INPUTS)).cumsum(axis=0)

    def ours():
        return windowed_granger_tests(series[:, 0], series[:, 1:], lags, window).p_value

    def loop(test):
        pairs = [series[:, [0, 1 + k]] for k in range(INPUTS)]
        return [[test(pair[start : start + window], lags) for pair in pairs] for start in range(WINDOWS)]

    difference = np.abs(ours() - loop(ready_made)).max()
    own, ready, lean = best_times(ours, lambda: loop(ready_made), lambda: loop(two_fits))
    each = 1e6 * own / (INPUTS * WINDOWS)
    return window, lags, f"{each:.1f}", f"{ready / own:.0f}x", f"{lean / own:.0f}x", f"{difference:.0e}"


if __name__ == "__main__":
    print_table(
        [
            "window",
            "lags",
            "µs a test",
            "over grangercausalitytests",
            "over two OLS fits",
            "largest gap in p",
        ],
        [race(75, 3), race(250, 3), race(1000, 5)],
    )
