"""Table 3-2 of Kooijman (2014): the RFE family on the additive function (3-28)."""

import argparse

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness import print_table
from steadycast.models.lssvr import LSSVR
from steadycast.selectors.rfe import RFE
from steadycast.selectors.srfe import SRFE
from steadycast.selectors.wrfe import WRFE

ROWS = (200, 100, 70, 50)
TRUE = np.arange(10) < 5
FIXED = {"correct support": TRUE, "all columns": np.ones(10, dtype=bool)}
SELECTORS = {"RFE, exact": RFE(exact=True), "RFE": RFE(), "SRFE": SRFE(), "WRFE": WRFE()}
THESIS_MSE = {
    "correct support": (0.29, 0.56, 0.75, 0.88),
    "all columns": (0.74, 0.92, 1.02, 1.16),
    "RFE, exact": (0.29, 0.58, 0.81, 1.15),
    "RFE": (0.30, 0.56, 0.80, 1.23),
    "SRFE": (0.39, 0.59, 0.78, 1.07),
    "WRFE": (0.44, 0.54, 0.65, 1.02),
}
THESIS_SUPPORT = {
    "RFE, exact": ("99 / 99", "85 / 87", "84 / 82", "89 / 78"),
    "RFE": ("98 / 98", "85 / 87", "86 / 84", "87 / 80"),
    "SRFE": ("95 / 88", "91 / 89", "84 / 84", "88 / 82"),
    "WRFE": ("79 / 91", "79 / 85", "90 / 85", "90 / 79"),
}


def simulate(rng, rows, columns=10, noise=0.1):
    """Equation (3-28): the first five of the uniform columns matter, the fifth barely."""
    X = rng.random((rows, columns))
    a = X.T
    signal = 0.1 * np.exp(4 * a[0]) + 4 / (1 + np.exp(-20 * (a[1] - 0.5))) + 3 * a[2] + 2 * a[3] + 0.3 * a[4]
    return X, signal + noise * rng.standard_normal(rows)


def kernel_weights(method, X, y):
    if method in FIXED:
        return FIXED[method].astype(float)
    selector = SELECTORS[method].fit(X, y)
    return getattr(selector, "weights_", selector.support_.astype(float))


def outcomes(method, rows, replications, noise=0.1):
    """For each replication: the MSE on 200 new rows, and the shares of support and non-support found.

    Every method sees the same samples. Their rows are independent, so contiguous folds are random ones.
    """
    results = []
    for seed in range(replications):
        rng = np.random.default_rng([rows, seed])
        (X, y), (new_X, new_y) = simulate(rng, rows, noise=noise), simulate(rng, 200, noise=noise)
        weights = kernel_weights(method, X, y)
        errors = new_y - LSSVR(weights=weights).fit(X, y).predict(new_X)
        results.append([np.mean(errors**2), np.mean(weights[TRUE] > 0), np.mean(weights[~TRUE] == 0)])
    return np.array(results)


def mean_and_error(values):
    return f"{values.mean():.3f} ± {values.std(ddof=1) / np.sqrt(len(values)):.3f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=50)
    parser.add_argument("--noise", type=float, default=0.1, help="the noise's standard deviation")
    options = parser.parse_args()
    with threadpool_limits(1):
        found = {m: [outcomes(m, n, options.replications, options.noise) for n in ROWS] for m in THESIS_MSE}

    sizes = [f"N = {rows}" for rows in ROWS]
    errors = [
        [
            m,
            *(
                f"{mean_and_error(ours[:, 0])} ({mse:.2f})"
                for ours, mse in zip(found[m], theirs, strict=True)
            ),
        ]
        for m, theirs in THESIS_MSE.items()
    ]
    gains = [mean_and_error(w[:, 0] - r[:, 0]) for w, r in zip(found["WRFE"], found["RFE"], strict=True)]
    print_table(["MSE (thesis)", *sizes], [*errors, ["WRFE less RFE, paired", *gains]])
    print()
    shares = {m: [100 * ours.mean(axis=0) for ours in found[m]] for m in THESIS_SUPPORT}
    supports = [
        [
            m,
            *(
                f"{ours[1]:.0f} / {ours[2]:.0f} ({text})"
                for ours, text in zip(shares[m], theirs, strict=True)
            ),
        ]
        for m, theirs in THESIS_SUPPORT.items()
    ]
    print_table(["% of support / non-support right (thesis)", *sizes], supports)


if __name__ == "__main__":
    main()
