"""Kooijman's (2014) comparison of lasso covariances, Tables 2-6 to 2-14, and what blocks add to it."""

import argparse
from dataclasses import dataclass
from functools import partial
from statistics import mode

import numpy as np
from scipy.signal import lfilter
from scipy.stats import norm

from benchmarks.harness import print_table
from steadycast.inference.coefficients import lasso_uncertainty
from steadycast.solvers.lasso_descent import solve_lassos

LEVEL = 0.68
RAW = {"fit_intercept": False, "standardise": False, "safeguards": False}
SPARSE = (0.75, 2, 0, 0, 0, 10, -3, 1.5, 0, -0.65)
PADDED = SPARSE + (0,) * 15


@dataclass(frozen=True)
class Scenario:
    """One of Tables 2-5, 2-7, 2-9, 2-11 and 2-13; ``weight`` is the thesis's lambda."""

    truth: tuple
    rows: int
    noise: float
    weight: float
    threshold: float

    @property
    def penalty(self):
        return self.weight / (2 * self.rows)

    def draw(self, rng, count):
        shape = (count, self.rows, len(self.truth))
        X = rng.normal(size=shape) if len(self.truth) == 1 else rng.uniform(-0.5, 0.5, shape)
        return X, X @ np.array(self.truth) + self.noise * rng.normal(size=shape[:2])

    def monte_carlo(self, rng, count):
        """The lasso on ``count`` fresh data sets, to the nearest thousand above (algorithm 1)."""
        parts = []
        for _ in range(0, count, 1000):
            X, y = self.draw(rng, 1000)
            grams, moments = X.transpose(0, 2, 1) @ X, (y[:, None] @ X)[:, 0]
            parts.append(solve_lassos(grams, moments, self.weight / 2, np.array(self.truth)))
        return np.concatenate(parts)

    def estimates(self, data, rng, **options):
        """Each coefficient's mean standard deviation, its spread, and the coverage (algorithm 11)."""
        if options["method"] == "modified_bootstrap":
            options["threshold"] = self.threshold
        options = RAW | options
        results = [
            lasso_uncertainty(X, y, self.penalty, level=LEVEL, random_state=rng, **options)
            for X, y in zip(*data, strict=True)
        ]
        stds = np.array([result.std for result in results])
        return Estimates(stds.mean(axis=0), stds.std(axis=0), coverage(results, self.truth))

    def averages(self, values):
        """Mean absolute values on the support, then off it."""
        support = np.array(self.truth) != 0
        return [np.abs(values[part]).mean() for part in (support, ~support) if part.any()]


@dataclass(frozen=True)
class Estimates:
    std: np.ndarray
    spread: np.ndarray
    coverage: np.ndarray


SCENARIOS = {
    "scalar": Scenario((0.16,), 50, 0.1, 0.19, 0.04),
    "nominal": Scenario(SPARSE, 250, 1, 0.2, 0.2),
    "shrinkage": Scenario(SPARSE, 250, 1, 5, 0.275),
    "wide": Scenario(PADDED, 20, 0.05, 0.045, 0.3),
    "few": Scenario(PADDED, 30, 0.05, 0.082, 0.38),
}
DOUBLE = {"draws": 100, "inner_draws": 100}
# The thesis's absolute bias in percent: scalar, then on and off the support for each other scenario.
ROWS = [
    ("tibshirani", {}, (2.1, 3.3, 7.2, 11.3, 8.9, 20.8, 11.7, 29.5, 2.6)),
    ("osborne", {}, (2.1, 2.8, 1.1, 1.5, 59.9, 26.6, 45.4, 24.8, 148.0)),
    ("vector_bootstrap", {}, (0.9, 1.0, 0.7, 0.9, 16.9, 1092.0, 898.2, 214.6, 140.0)),
    ("residual_bootstrap", {"draws": 100}, (2.2, 3.4, 2.7, 3.7, 5.1, 34.1, 37.8, 38.8, 39.9)),
    ("residual_bootstrap", {}, (1.9, 3.0, 2.5, 3.4, 5.4, 34.3, 37.4, 38.6, 39.4)),
    ("parametric_bootstrap", {}, (1.0, 2.8, 2.4, 3.2, 5.7, 32.5, 35.4, 37.5, 38.0)),
    ("fast_residual_tibshirani", {}, (3.1, 2.7, 2.8, 85.0, 572.3, 415.6, 656.2, 146.5, 379.3)),
    ("fast_residual_osborne", {}, (3.2, 3.2, 1.3, 1.8, 59.4, 28.4, 41.7, 22.7, 143.9)),
    ("double_bootstrap", DOUBLE, (1.9, 3.1, 2.8, 3.5, 4.7, 34.4, 38.1, 38.6, 39.9)),
    ("fast_double_tibshirani", DOUBLE, (3.4, 2.9, 2.5, 85.0, 576.4, 406.6, 648.8, 137.3, 359.3)),
    ("fast_double_osborne", DOUBLE, (2.2, 3.4, 1.4, 1.9, 59.3, 28.4, 41.5, 22.6, 144.1)),
    ("modified_bootstrap", {}, (1.8, 2.9, 2.5, 3.3, 1.4, 62.7, 77.8, 13.2, 11.1)),
    ("unscented", {"groups": 1, "fold": 1}, (26.9, 23.4, 22.1, 21.6, 4.5, 37.3, 38.3, 42.1, 35.5)),
    ("unscented", {"groups": 1, "fold": 2}, (26.9, 23.5, 22.2, 21.5, 4.7, 33.3, 31.7, 40.2, 30.8)),
    ("unscented", {"groups": 1, "fold": 3}, (26.9, 23.4, 22.1, 21.4, 4.7, 32.9, 31.2, 40.1, 30.4)),
    ("unscented", {"fold": 1}, (0.9, 2.8, 2.7, 1.4, 4.0, 23.2, 25.8, 32.7, 33.0)),
    ("unscented", {"fold": 2}, (1.0, 2.9, 3.0, 1.5, 3.5, 23.0, 24.7, 32.7, 31.7)),
    ("unscented", {"fold": 3}, (0.9, 2.8, 2.9, 1.4, 3.5, 22.9, 24.5, 32.6, 31.6)),
]
# Table C-3's true deviations on and off the support, to the digits of Table C-4, which they repeat.
PRINTED_DEVIATION = (0.045, 0.023)
# Rows, columns, autocorrelation of the columns and of the errors, weight of a factor that columns share.
DEPENDENT = [
    (75, 5, 0, 0, 0),
    (75, 5, 0.9, 0.5, 0),
    (75, 5, 0.9, 0.9, 0),
    (75, 20, 0.9, 0.5, 2),
    (75, 100, 0.5, 0.5, 0),
    (250, 10, 0.9, 0.8, 0),
    (250, 10, 0.9, 0.8, 3),
    (2000, 10, 0.9, 0.9, 3),
]


def coverage(results, truth):
    return np.mean([(result.lower <= truth) & (truth <= result.upper) for result in results], axis=0)


def published(name, figures):
    place = 2 * list(SCENARIOS).index(name)
    return figures[max(place - 1, 0) : place + 1]


def pair(values, form=".1f", factor=1):
    return " / ".join(format(value * factor, form) for value in values)


def compare(name, arguments):
    scenario, rng = SCENARIOS[name], np.random.default_rng(0)
    coefs = scenario.monte_carlo(rng, arguments.monte_carlo)
    truth = coefs.std(axis=0, ddof=1)
    print(f"\n{name}: true deviation {pair(scenario.averages(truth), '.4f')} on / off the support\n")
    references = {"bias %": truth}
    if name == "wide":
        references["bias % against Table C-3"] = np.where(scenario.truth, *PRINTED_DEVIATION)
    X, y = scenario.draw(rng, arguments.replications)
    lines = []
    for method, options, figures in ROWS:
        count = arguments.doubles if options is DOUBLE else len(y)
        found = scenario.estimates((X[:count], y[:count]), rng, method=method, **options)
        lines.append(
            [
                " ".join([method, *(f"{key}={value}" for key, value in options.items())]),
                *(pair(scenario.averages(found.std / true - 1), factor=100) for true in references.values()),
                pair(published(name, figures)),
                pair(scenario.averages(found.coverage - LEVEL), factor=100),
                pair(scenario.averages(found.spread), ".3f"),
            ]
        )
    print_table(["method", *references, "thesis", "level error %", "spread"], lines)


def scalar_distribution(arguments):
    """Tables 2-3 and 2-4: the chance of an exact zero for a mean of 0.16 from 40 rows of unit noise."""
    rows, mean = 40, 0.16
    moments = np.random.default_rng(0).normal(mean, 1, (arguments.monte_carlo, rows)).mean(axis=1)
    lines = []
    for weight in (4, 0.2):
        penalty = weight / (2 * rows)
        exact = np.diff(norm.cdf([-penalty, penalty], mean, rows**-0.5))[0]
        found = np.mean(solve_lassos(np.ones((1, 1)), moments[:, None], penalty) == 0)
        lines.append([weight, *(f"{chance:.4f}" for chance in (found, exact, exact * rows**0.5))])
    print()
    print_table(["lambda", "simulated", "exact", "(2-14) as printed"], lines)


def safeguards(arguments):
    """Coverage of 95% intervals by the method that ``auto`` picks at the thesis's penalty."""
    rng, lines = np.random.default_rng(0), []
    for name, scenario in SCENARIOS.items():
        data, line = list(zip(*scenario.draw(rng, arguments.replications), strict=True)), [name]
        for guarded in (False, True):
            results = [result for X, y in data if (result := unless_refused(X, y, scenario, guarded, rng))]
            line.append(pair(scenario.averages(coverage(results, scenario.truth)), factor=100))
        lines.append([*line, len(data) - len(results), mode(result.method for result in results)])
    print()
    print_table(["scenario", "as published", "with safeguards", "refused", "usual method"], lines)


def unless_refused(X, y, scenario, guarded, rng):
    try:
        return lasso_uncertainty(X, y, scenario.penalty, **RAW | {"safeguards": guarded}, random_state=rng)
    except ValueError as error:
        if "too few residuals" not in str(error):
            raise
        return None


def autoregression(rng, rho, rows, *columns):
    """Stationary AR(1) series of unit variance."""
    shocks = rng.normal(size=(rows, *columns))
    shocks[1:] *= np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], shocks, axis=0)


def blocks(arguments):
    """Coverage of 95% intervals on autocorrelated errors, with every other option at its default."""
    rng, lines = np.random.default_rng(0), []
    for case in DEPENDENT:
        rows, columns, slow_x, slow_error, shared = case
        truth = np.append([1, -0.5, 0.25, 0.1], np.zeros(columns - 4))
        results = {"residual_bootstrap": [], "block_bootstrap": []}
        for _ in range(arguments.replications):
            X = autoregression(rng, slow_x, rows, columns) + shared * autoregression(rng, slow_x, rows, 1)
            y = X @ truth + autoregression(rng, slow_error, rows)
            for method, found in results.items():
                found.append(lasso_uncertainty(X, y, method=method, random_state=rng))
        lines.append([*case, *(describe(found, truth) for found in results.values())])
    print("\ncoverage % on the support, off it; median width; std over the true deviation\n")
    print_table(["rows", "columns", "ρ of X", "ρ of errors", "shared factor", *results], lines)


def describe(results, truth):
    covered, support = coverage(results, truth) * 100, truth != 0
    width = np.median([result.upper - result.lower for result in results])
    ratio = np.mean([r.std for r in results], axis=0) / np.std([r.coef for r in results], axis=0)
    on, off = covered[support].mean(), covered[~support].mean()
    return f"{on:.0f}, {off:.0f}; {width:.2f}; {ratio[support].mean():.2f}"


def main():
    tables = {name: partial(compare, name) for name in SCENARIOS}
    tables |= {"distribution": scalar_distribution, "safeguards": safeguards, "blocks": blocks}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=list(tables), default=list(tables))
    parser.add_argument("--replications", type=int, default=250)
    parser.add_argument("--doubles", type=int, default=250, help="replications of the double bootstraps")
    parser.add_argument(
        "--monte-carlo", type=int, default=100_000, help="data sets behind the true deviation"
    )
    arguments = parser.parse_args()
    for name in arguments.tables:
        tables[name](arguments)


if __name__ == "__main__":
    main()
