"""RFE against scikit-learn's backward selection, the kernel against dgemm, and growth with size."""

import argparse
import tracemalloc

import numpy as np
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.kernel_ridge import KernelRidge
from threadpoolctl import threadpool_limits

from benchmarks.harness import best_times, print_table
from benchmarks.paper_rfe import simulate
from steadycast.models.lssvr import LSSVR
from steadycast.selectors.rfe import RFE
from steadycast.selectors.srfe import SRFE
from steadycast.selectors.wrfe import WRFE
from steadycast.solvers.lssvr import Problem
from steadycast.solvers.lssvr_data import Folds

SIZES = [(75, 47), (75, 150), (75, 470), (200, 47), (200, 150), (750, 47)]


def sample(rows, columns, seed=0):
    return simulate(np.random.default_rng(seed), rows, columns)


def fitting(estimator, X, y):
    return lambda: estimator.fit(X, y)


def against_peer(rounds):
    """Both sides try every removal down to one column, on ten contiguous folds. Only ours tunes."""
    X, y = sample(75, 47)
    peer = SequentialFeatureSelector(
        KernelRidge(kernel="rbf"),
        n_features_to_select=1,
        direction="backward",
        scoring="neg_mean_squared_error",
        cv=10,
    )
    ours = {"RFE": RFE(), "SRFE": SRFE(), "WRFE": WRFE(), "RFE(exact=True)": RFE(exact=True)}
    samples = [sample(75, 47, seed) for seed in range(10)]  # our time, unlike the peer's, depends on the data
    calls = [lambda e=estimator: [e.fit(*data) for data in samples] for estimator in ours.values()]
    slow, *totals = best_times(fitting(peer, X, y), *calls, rounds=rounds)
    times = dict(
        zip(["SequentialFeatureSelector", *ours], [slow, *np.divide(totals, len(samples))], strict=True)
    )
    print_table(
        ["75 × 47", "ms", "times faster than the peer", "time over RFE's"],
        [
            [name, f"{t * 1e3:,.0f}", f"{slow / t:.0f}", f"{t / times['RFE']:.2f}"]
            for name, t in times.items()
        ],
    )


def against_dgemm(rounds):
    """Only the ⅔ n³ operations of the factor and its inverse count: not the exponentials, nor the folds."""
    square = np.random.default_rng(0).random((1_000, 1_000))
    table = []
    for rows in (75, 200, 750, 2_000):
        problem = Problem(*sample(rows, 10), Folds())
        problem.weigh(np.ones(10))
        tuning, columns = problem.tune(C=10, width=1), np.arange(max(10**9 // rows**3, 1)) % 10
        ours, dgemm = best_times(
            lambda p=problem, c=columns, t=tuning: p.residuals_without(c, t),
            lambda: square @ square,
            rounds=rounds,
        )
        each, limit = ours / len(columns), 2 * len(square) ** 3 / dgemm / 1e9
        rate = 2 / 3 * rows**3 / each / 1e9
        table.append([rows, f"{each * 1e3:.3g}", f"{rate:.0f}", f"{limit:.0f}", f"{rate / limit:.0%}"])
    print_table(["rows", "ms a cross-validation", "GFLOP/s", "dgemm's GFLOP/s", "share"], table)


def growth(rounds):
    cases = [(WRFE(), *size) for size in SIZES] + [(LSSVR(), rows, 10) for rows in (75, 200, 750, 2_000)]
    table = []
    for estimator, rows, columns in cases:
        fit = fitting(estimator, *sample(rows, columns))
        tracemalloc.start()
        fit()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        (seconds,) = best_times(fit, rounds=rounds)
        table.append(
            [type(estimator).__name__, f"{rows:,} × {columns}", f"{seconds:.3g}", f"{peak / 1e6:.1f}"]
        )
    print_table(["fit", "rows × columns", "seconds", "peak MB"], table)


def main():
    parts = {"peer": against_peer, "kernel": against_dgemm, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--rounds", type=int, default=1)
    options = parser.parse_args()
    with threadpool_limits(1):
        WRFE().fit(*sample(30, 6))  # compiles
        for name in [options.only] if options.only else parts:
            parts[name](options.rounds)
            print()


if __name__ == "__main__":
    main()
