"""Tables 2 and 3 of Lin, Foster and Ungar (2011), and VIF regression on autocorrelated rows."""

import argparse
import math

import numpy as np
from scipy.signal import lfilter

from benchmarks.harness import print_table
from steadycast.selectors.vif import VIF

# The paper's true and false selections, by number of columns and correlation of neighbouring columns.
PAPER = {
    (100, 0.0): (6.0, 0.82),
    (200, 0.0): (6.0, 0.56),
    (300, 0.0): (6.0, 0.60),
    (400, 0.0): (6.0, 0.56),
    (500, 0.0): (6.0, 0.58),
    (200, 0.1): (6.0, 0.56),
    (200, 0.3): (6.0, 2.04),
    (200, 0.5): (6.0, 6.30),
    (200, 0.7): (6.0, 13.20),
    (200, 0.9): (5.46, 32.30),
}
# Rows, columns, true columns, autocorrelation, and the lag at which it acts.
SERIES = [
    (75, 50, 0, 0.0, 1),
    (75, 50, 0, 0.9, 1),
    (75, 50, 0, 1.0, 1),
    (1000, 100, 0, 0.9, 1),
    (1000, 100, 0, 1.0, 1),
    (1000, 100, 0, 0.9, 24),
    (500, 100, 5, 0.7, 1),
    (2000, 100, 5, 0.9, 1),
]


def autoregressions(rng, length, count, rho, lag=1):
    """Independent series (length, count), of variance 1 unless they are random walks."""
    shocks = rng.standard_normal((length, count))
    shocks[lag:] *= math.sqrt(1 - rho**2) or 1.0
    return lfilter([1.0], [1.0, *[0.0] * (lag - 1), -rho], shocks, axis=0)


def paper_problem(rng, columns, theta):
    X = math.sqrt(0.1) * autoregressions(rng, columns, 1000, theta).T
    true = rng.choice(columns, 6, replace=False)
    return X, X[:, true].sum(axis=1) + rng.standard_normal(1000), true


def series_problem(rng, rows, columns, true_count, rho, lag):
    series = autoregressions(rng, rows, columns + 1, rho, lag)
    X, true = series[:, 1:], rng.choice(columns, true_count, replace=False)
    return X, 0.5 * X[:, true].sum(axis=1) + series[:, 0], true


def selections(selectors, problem, settings, replications):
    """The true and false selections: (selectors, replications, 2)."""
    counts = np.empty((len(selectors), replications, 2))
    for seed in range(replications):
        X, y, true = problem(np.random.default_rng(seed), *settings)
        for i, selector in enumerate(selectors):
            support = selector.fit(X, y).get_support()
            counts[i, seed] = support[true].sum(), support.sum() - support[true].sum()
    return counts


def summary(counts):
    true, false = counts.mean(axis=0)
    return f"{true:.2f} / {false:.2f} ± {counts[:, 1].std() / math.sqrt(len(counts)):.2f}"


def mfdr(true, false):
    return f"{false / (false + true + 10):.3f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=50)
    replications = parser.parse_args().replications
    rows = []
    for settings, paper in PAPER.items():
        (counts,) = selections([VIF()], paper_problem, settings, replications)
        theirs = "{:.2f} / {:.2f}".format(*paper)
        rows.append((*settings, summary(counts), theirs, mfdr(*counts.mean(axis=0)), mfdr(*paper)))
    print_table(("columns", "θ", "true / false", "paper", "mFDR", "paper"), rows)
    print()
    both = [VIF(serial=False), VIF()]
    rows = [(*case, *map(summary, selections(both, series_problem, case, replications))) for case in SERIES]
    print_table(("rows", "columns", "true", "ρ", "at lag", "serial=False", "default"), rows)


if __name__ == "__main__":
    main()
