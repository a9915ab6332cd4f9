"""The simulation of Wong and Chiu (2015), and their ridge rules on the Hald cement data."""

import argparse
import itertools
import math

import numpy as np

from benchmarks.harness import DATA, print_table
from steadycast.models.ridge import RIDGE_RULES, Ridge
from steadycast.models.ridge_rules import penalty
from steadycast.solvers.canonical import Canonical
from steadycast.solvers.scaling import scale

# The top of the coefficients' range (None for the leading eigenvector), σ, columns, rows and γ.
CASES = list(
    itertools.product(
        (None, 10, 100), (0.01, 1, 10), (2, 4, 12), (20, 100), (0.01, 0.4, 0.8, 0.99, 0.999, 0.9999)
    )
)


def design(rng, top, columns, rows, gamma):
    normals = rng.standard_normal((rows, columns + 1))
    X = math.sqrt(1 - gamma**2) * normals[:, :-1] + gamma * normals[:, -1:]
    if top is None:
        return X, np.linalg.eigh(np.corrcoef(X.T))[1][:, -1]
    return X, np.array([1, *rng.uniform(0, top, columns - 2), top])


def mse_ratios(rules, case, replications, seed):
    """Each rule's mean squared error of the coefficients, over that of least squares."""
    top, sigma, columns, rows, gamma = case
    rng = np.random.default_rng(seed)
    X, beta = design(rng, top, columns, rows, gamma)
    errors = np.zeros(1 + len(rules))
    for _ in range(replications):
        data = scale(X, X @ beta + sigma * rng.standard_normal(rows))
        fit = Canonical.of(data.X, data.y)
        penalties = [0.0, *(penalty(rule, fit, seed) for rule in rules)]
        errors += [np.square(data.restore(fit.ridge(k))[0] - beta).sum() for k in penalties]
    return errors[1:] / errors[0]


def press(model, X, y):
    """The leave-one-out error, with the penalty chosen afresh without each row."""
    fits = (model.fit(np.delete(X, i, axis=0), np.delete(y, i)).predict(X[[i]])[0] for i in range(len(y)))
    return np.square(y - list(fits)).sum()


def hald_columns(rules):
    table = np.loadtxt(DATA / "regression" / "hald.csv", delimiter=",", skiprows=1, usecols=range(1, 6))
    X, y = table[:, 1:], table[:, 0]
    ols = press(Ridge(k=0), X, y)
    return [(f"{Ridge(rule).fit(X, y).k_:.6f}", f"{press(Ridge(rule), X, y) / ols:.3f}") for rule in rules]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--rules", type=int, nargs="+", default=range(1, 28), choices=range(1, 28))
    options = parser.parse_args()
    rules, names = options.rules, list(RIDGE_RULES)
    ratios = np.array([mse_ratios(rules, case, options.replications, i) for i, case in enumerate(CASES)])
    rows = [
        (
            rule,
            f"`{names[rule - 1]}`",
            f"{np.exp(np.log(r).mean()):.3g}",
            f"{r.max():.3g}",
            (r > 2).sum(),
            *hald,
        )
        for rule, r, hald in zip(rules, ratios.T, hald_columns(rules), strict=True)
    ]
    header = (
        "rule",
        "name",
        "geometric mean",
        "worst",
        f"over 2, of {len(CASES)}",
        "Hald k",
        "Hald PRESS ratio",
    )
    print_table(header, rows)


if __name__ == "__main__":
    main()
