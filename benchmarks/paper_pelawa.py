"""Tables 5.34, 5.49, 5.51 and 5.52 of Pelawa Watagoda (2017), ours ± a standard error (the paper's).

The paper made 5,000 runs of each. Here a prediction interval is scored on 100 new rows a run, not one.
"""

import argparse
from dataclasses import dataclass

import numpy as np

from benchmarks.harness import print_table
from steadycast.inference.after_selection import bootstrap_selection
from steadycast.inference.shorth import d_corrected_interval
from steadycast.models.components import PCR, PLS
from steadycast.models.lasso import Lasso, RelaxedLasso
from steadycast.models.ols import OLS
from steadycast.models.ridge import Ridge
from steadycast.selectors.forward import Forward

LEVEL, NEW_ROWS = 0.95, 100

# Each cell is coverage/length. (n, p): at ψ of 0, 1/√p and 0.9.
TABLE_5_34 = {
    (100, 20): ".9634/4.4384 .9650/4.4430 .9620/4.3939",
    (100, 40): ".9600/4.4467 .9618/4.4393 .9600/4.3791",
    (100, 100): ".9658/4.4396 .9630/4.4280 .9580/4.3682",
    (100, 200): ".9606/4.4219 .9652/4.4256 .9598/4.3427",
    (400, 20): ".9538/4.0071 .9484/4.0058 .9548/3.9979",
    (400, 40): ".9446/4.0055 .9538/4.0064 .9524/3.9944",
    (400, 100): ".9496/4.0080 .9490/4.0094 .9484/3.9929",
    (400, 200): ".9522/4.0033 .9534/4.0061 .9518/3.9870",
    (1000, 20): ".9470/3.9379 .9414/3.9382 .9496/3.9394",
    (1000, 40): ".9446/3.9367 .9488/3.9368 .9494/3.9372",
    (1000, 100): ".9464/3.9349 .9512/3.9352 .9494/3.9336",
    (1000, 200): ".9506/3.9344 .9528/3.9393 .9530/3.9352",
}
# (n, p, k): for each of ESTIMATORS.
TABLE_5_49 = {
    (100, 20, 1): ".9644/4.4490 .9570/4.3849 .9534/4.3648 .9354/4.1441 .9438/4.4149 .9772/5.5647",
    (100, 40, 1): ".9654/4.4294 .9522/4.3113 .9482/4.2734 .8932/3.8982 .8810/4.0202 .9882/7.3393",
    (100, 100, 1): ".9686/4.4274 .9494/4.2427 .9414/4.1600 .9554/5.4422 .8000/3.5035 .9932/9.5767",
    (100, 200, 1): ".9648/4.4268 .9332/4.1546 .9222/4.0340 .9254/4.9843 .6616/2.7695 .9922/12.4116",
    (200, 20, 19): ".9788/4.9613 .9766/4.9636 .9788/4.9613 .9792/5.0458 .9550/4.3211 .9786/4.9610",
    (200, 40, 19): ".9742/4.9285 .9650/4.8146 .9732/4.8567 .9606/4.8044 .9324/4.2152 .9792/5.3616",
    (200, 100, 19): ".9746/4.9057 .9456/4.5640 .9472/4.5551 .8416/3.9090 .7834/3.4810 1/23.3839",
    (200, 200, 19): ".9728/4.8835 .9124/4.3197 .9136/4.2244 .9696/16.5887 .3500/2.1451 1/51.8962",
    (400, 20, 19): ".9756/4.6934 .9756/4.6959 .9756/4.6934 .9760/4.7504 .9516/4.0704 .9756/4.6934",
    (400, 40, 19): ".9738/4.6733 .9748/4.6638 .9760/4.6813 .9714/4.6776 .9412/4.0165 .9790/4.9001",
    (400, 100, 19): ".9686/4.6777 .9554/4.5262 .9588/4.4992 .9250/4.2544 .8928/3.7749 1/9.6077",
    (400, 200, 19): ".9718/4.6784 .9528/4.4430 .9430/4.3454 .7956/3.5541 .7306/3.1304 1/22.9925",
}
ESTIMATORS = {
    "forward": Forward("ebic"),
    "lasso": Lasso(),
    "relaxed lasso": RelaxedLasso(),
    "ridge": Ridge(rule=7),
    "PLS": PLS(),
    "PCR": PCR(),
}
# For β1 to β4, then the test of β3 = β4 = 0 with its cutoff for a length. (model, ψ):
TABLE_5_51 = {
    ("OLS", 0): ".9456/.3961 .9474/.3997 .9496/.3988 .9474/.3992 .9442/2.4503",
    ("forward", 0): ".9472/.3964 .9470/.3991 .9980/.3246 .9980/.3233 .9936/2.6936",
    ("OLS", 0.5): ".9432/.3976 .9452/.6642 .9498/.6645 .9506/.6637 .9436/2.4507",
    ("forward", 0.5): ".9458/.3966 .9728/.6598 .9976/.5383 .9974/.5383 .9926/2.7055",
    ("OLS", 0.9): ".9432/.3963 .9512/3.2621 .9500/3.2613 .9498/3.2611 .9442/2.4505",
    ("forward", 0.9): ".9422/.3957 .9678/2.7640 .9944/2.7356 .9970/2.7430 .9914/2.7121",
}
# (n, errors):
TABLE_5_52 = {
    (100, "normal"): ".9440/.4143 .9376/.4470 .9910/.3759 .9946/.3763 .9790/2.6444",
    (100, "t3"): ".9468/.6870 .9428/.7565 .9946/.6238 .9944/.6226 .9816/2.6832",
    (100, "exponential"): ".9418/.4110 .9408/.4506 .9930/.3743 .9948/.3746 .9840/2.6684",
    (100, "uniform"): ".9468/.2392 .9370/.2578 .9938/.2151 .9948/.2153 .9838/2.6454",
    (100, "50% wide"): ".9438/2.9380 .9344/2.5042 .9988/2.4912 .9970/2.4715 .9924/2.8536",
    (100, "90% wide"): ".9506/3.9180 .9290/3.2760 .9974/3.2739 .9976/3.2702 .9956/2.8836",
    (200, "normal"): ".9494/.4132 .9390/.4460 .9942/.3754 .9924/.3760 .9802/2.6455",
    (200, "t3"): ".9474/.4902 .9502/.5365 .9966/.4445 .9948/.4448 .9860/2.6726",
    (200, "exponential"): ".9432/.2924 .9440/.3167 .9958/.2641 .9966/.2647 .9852/2.6617",
    (200, "uniform"): ".9504/.1699 .9354/.1810 .9952/.1506 .9948/.1510 .9858/2.6429",
    (200, "90% wide"): ".9486/2.6679 .9352/2.2152 .9978/2.1943 .9972/2.2014 .9936/2.7952",
}
ERRORS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "t3": lambda rng, n: rng.standard_t(3, n),
    "exponential": lambda rng, n: rng.exponential(size=n) - 1,
    "uniform": lambda rng, n: rng.uniform(-1, 1, n),
    "50% wide": lambda rng, n: rng.normal(size=n) * np.where(rng.random(n) < 0.5, 10, 1),
    "90% wide": lambda rng, n: rng.normal(size=n) * np.where(rng.random(n) < 0.9, 10, 1),
}
COEFFICIENTS = ["β1", "β2", "β3", "β4", "test"]


@dataclass(frozen=True)
class Design:
    """``n`` rows of ``p`` terms with the intercept, which like the first ``k`` predictors has weight 1."""

    n: int
    p: int = 4
    k: int = 1
    psi: float = 0.0
    errors: str = "normal"

    def samples(self, runs, extra_rows=0):
        rng = np.random.default_rng([self.n, self.p, int(1000 * self.psi), list(ERRORS).index(self.errors)])
        for _ in range(runs):
            w = rng.normal(size=(self.n + extra_rows, self.p - 1))
            X = (1 - self.psi) * w + self.psi * w.sum(axis=1, keepdims=True)
            yield X, 1 + X[:, : self.k].sum(axis=1) + ERRORS[self.errors](rng, len(X))


def published(row):
    """(cells, 2): the paper's coverage and length."""
    return np.array([cell.split("/") for cell in row.split()], dtype=float)


def prediction_runs(estimator, design, runs, dof=None):
    """(runs, 2): the coverage and length of interval (3.11), whose d is ``dof`` or else the fit's own."""
    n, results = design.n, []
    for X, y in design.samples(runs, NEW_ROWS):
        model = estimator
        if isinstance(estimator, Forward):
            X, model = X[:, estimator.fit(X[:n], y[:n]).support_], OLS()
        errors = y - model.fit(X[:n], y[:n]).predict(X)
        # The paper has a flat factor of 5 for a fit that all but interpolates, where the product refuses.
        low, high = d_corrected_interval(errors[:n], LEVEL, min(dof or model.dof_, 8 * n / 9))
        results.append([np.mean((low <= errors[n:]) & (errors[n:] <= high)), high - low])
    return np.array(results)


def bootstrap_runs(estimator, design, runs):
    """(runs, 5, 2): the coverage and length of each coefficient's interval and of the test."""
    truth, results = np.array([1, 1, 0, 0]), []
    for run, (X, y) in enumerate(design.samples(runs)):
        bootstrap = bootstrap_selection(estimator, X, y, seed=run)
        bounds, test = bootstrap.intervals(LEVEL), bootstrap.test([2, 3], level=LEVEL)
        covered = (bounds.low <= truth) & (truth <= bounds.high)
        results.append(
            [*zip(covered, bounds.high - bounds.low, strict=True), (not test.rejected, test.cutoff)]
        )
    return np.array(results, dtype=float)


def table_5_34(runs):
    def row(n, p):
        return [prediction_runs(Forward("ebic"), Design(n, p, psi=psi), runs) for psi in (0, p**-0.5, 0.9)]

    report(["n", "p", "ψ = 0", "ψ = 1/√p", "ψ = 0.9"], TABLE_5_34, row)


def table_5_49(runs):
    def row(n, p, k):
        return [prediction_runs(estimator, Design(n, p, k), runs) for estimator in ESTIMATORS.values()]

    report(["n", "p", "k", *ESTIMATORS], TABLE_5_49, row)


def table_5_49_true_size(runs):
    """The paper's lasso and ridge columns come out with the true model's size for d, not the fit's."""

    def row(n, p, k):
        return [
            prediction_runs(ESTIMATORS[name], Design(n, p, k), runs, k + 1) for name in ("lasso", "ridge")
        ]

    table = {key: " ".join(cells.split()[1:4:2]) for key, cells in TABLE_5_49.items()}
    report(["n", "p", "k", "lasso, d = k + 1", "ridge, d = k + 1"], table, row)


def table_5_51(runs):
    def row(model, psi):
        estimator = OLS() if model == "OLS" else Forward("cp")
        return bootstrap_runs(estimator, Design(100, psi=psi), runs).swapaxes(0, 1)

    report(["model", "ψ", *COEFFICIENTS], TABLE_5_51, row)


def table_5_52(runs):
    def row(n, errors):
        return bootstrap_runs(Lasso(), Design(n, errors=errors), runs).swapaxes(0, 1)

    report(["n", "errors", *COEFFICIENTS], TABLE_5_52, row)


def report(header, table, simulate):
    """Print ours beside the paper's, from ``simulate(*key)`` (cells, runs, 2), and each column's mean."""
    ours = np.array([simulate(*key) for key in table])
    theirs = np.array([published(row) for row in table.values()])
    rows = [[*key, *map(cell, runs, paper)] for key, runs, paper in zip(table, ours, theirs, strict=True)]
    labels = ["mean"] + [""] * (len(header) - theirs.shape[1] - 1)
    print_table(header, [*rows, [*labels, *map(cell, ours.mean(axis=0), theirs.mean(axis=0))]])


def cell(runs, paper):
    mean, error = runs.mean(axis=0), runs.std(axis=0, ddof=1) / np.sqrt(len(runs))
    return " / ".join(f"{m:.3f} ± {e:.3f} ({p:.3f})" for m, e, p in zip(mean, error, paper, strict=True))


TABLES = {
    "5.34": (table_5_34, 150),
    "5.49": (table_5_49, 50),
    "5.49-true-size": (table_5_49_true_size, 30),
    "5.51": (table_5_51, 100),
    "5.52": (table_5_52, 15),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=TABLES, action="append", help="default: all")
    parser.add_argument(
        "--replications", type=int, help="runs a cell; default: 15 to 150, by the table's cost"
    )
    options = parser.parse_args()
    for name in options.table or TABLES:
        table, default = TABLES[name]
        runs = options.replications or default
        print(f"\nTable {name}: coverage / length, {runs} runs\n")
        table(runs)


if __name__ == "__main__":
    main()
