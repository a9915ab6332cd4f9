"""Bijral (2019): false selections on persistent series, his simulation (5.2) and his four data sets (6)."""

import argparse

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.linear_model import LassoCV

from benchmarks.harness import DATA, print_table
from steadycast.models.ols import OLS
from steadycast.selectors.lag_order import LagOrder
from steadycast.selectors.lasso import AdaptiveLassoSelector, ElasticNetSelector, LassoSelector
from steadycast.selectors.stable import BPA

CROSS_VALIDATED = {
    "lasso": LassoSelector(),
    "elastic net": ElasticNetSelector(),
    "adaptive lasso": AdaptiveLassoSelector(),
}


def autoregression(coefs, shocks):
    return lfilter([1], [1, *(-c for c in coefs)], shocks, axis=0)


def false_selections(runs):
    """100 AR(1) candidates of which five matter, with AR(1) noise."""
    selectors = {
        "cross-validated lasso": lambda X, y: LassoCV().fit(X, y).coef_ != 0,
        "single rows, shared penalty": support(BPA(q=20, block_length=1, penalty="shared")),
        "BPA, shared penalty": support(BPA(q=20, block_length=45, penalty="shared")),
        "BPA, per half": support(BPA(q=20, block_length=45)),
        "BPA, defaults": support(BPA()),
    }
    kept = []
    for seed in range(runs):
        columns = autoregression([0.9], np.random.default_rng(seed).normal(size=(2000, 101)))
        X, y = columns[:, :100], 0.5 * columns[:, :5].sum(axis=1) + columns[:, 100]
        kept.append([select(X, y) for select in selectors.values()])
    shares = zip(selectors, np.mean(kept, axis=0), strict=True)
    print_table(
        ["method", "true, of 5", "false"],
        [[n, f"{s[:5].sum():.1f}", f"{s[5:].sum():.1f}"] for n, s in shares],
    )


def support(selector):
    return lambda X, y: selector.fit(X, y).support_


def simulated(rng, variance, n=10_000):
    """Equation 14: three lags and 50 inputs matter, and 54 inputs do not. The AR coefficients are ours."""
    inputs = np.hstack(
        [
            autoregression([0.5, 0.2], rng.normal(size=(n, 50))),
            autoregression([0.4, 0.2, 0.1], rng.normal(size=(n, 52))),
            rng.normal(size=(n, 2)),
        ]
    )
    y = autoregression([0.4, 0.2, 0.1], inputs[:, :50] @ rng.normal(0, 0.05, 50) + rng.normal(size=n))
    inputs, y = (part + rng.normal(0, variance**0.5, part.shape) for part in (inputs, y))
    return np.column_stack([y[2:-1], y[1:-2], y[:-3], inputs[3:]]), y[3:]


def simulation(runs):
    selectors = {"BPA, shared": BPA(q=40, penalty="shared"), "BPA, per half": BPA(q=40), **CROSS_VALIDATED}
    rows = []
    for variance in 0, 1, 4:
        samples = (simulated(np.random.default_rng(seed), variance) for seed in range(runs))
        shares = np.mean([[s.fit(X, y).support_ for s in selectors.values()] for X, y in samples], axis=0)
        rows.append([variance, *(f"{share[:53].mean():.2f} / {share[53:].mean():.2f}" for share in shares)])
    print_table(["added variance (TPR / FPR)", *selectors], rows)


def city(name):
    frame = pd.read_csv(DATA / "air" / f"{name}.csv")
    weather = frame[["DEWP", "HUMI", "PRES", "TEMP", "Iws", "precipitation", "Iprec"]].replace(999990, np.nan)
    return frame["PM_US Post"], weather.join(pd.get_dummies(frame["cbwd"], drop_first=True, dtype=float))


def indoor():
    files = sorted((DATA / "air").glob("NEW-DATA-*.txt"))
    parts = [pd.read_csv(file, sep=" ", skiprows=1, header=None).iloc[:, 2:] for file in files]
    # An empty row between the files keeps lags from reaching across the missing week.
    frame = pd.concat([parts[0].reindex(range(len(parts[0]) + 1)), parts[1]], ignore_index=True)
    return frame[2], frame.drop(columns=[2, 3]).loc[:, lambda inputs: inputs.std() > 0]  # the two rooms


def roadside():
    frame = pd.read_csv(DATA / "air" / "AirQualityUCI.csv", sep=";", decimal=",").dropna(subset="Date")
    frame = frame.loc[:, "CO(GT)":"AH"].drop(columns="NMHC(GT)").replace(-200, np.nan)
    return frame["T"], frame.drop(columns="T")


def lagged(target, inputs, own_lags, input_lags):
    """The complete rows of the regression, and each column's lag."""
    columns = [(lag, target) for lag in range(1, own_lags + 1)]
    columns += [(lag, inputs[name]) for name in inputs for lag in range(1, input_lags + 1)]
    table = pd.concat([target, *(series.shift(lag) for lag, series in columns)], axis=1).dropna().to_numpy()
    return table[:, 1:], table[:, 0], [lag for lag, _ in columns]


def rolling_score(X, y, start, every):
    """RMSE and MAPE of least squares on all rows so far."""
    errors = np.concatenate(
        [
            y[t : t + every] - (OLS().fit(X[:t], y[:t]).predict(X[t : t + every]) if X.size else y[:t].mean())
            for t in range(start, len(y), every)
        ]
    )
    counted = y[start:] != 0
    return f"{np.mean(errors**2) ** 0.5:.3f} / {np.abs(errors[counted] / y[start:][counted]).mean():.1%}"


def real_column(X, y, lags, block_length, every):
    selectors = {}
    for share in 0.2, 0.6:
        q = int(share * X.shape[1])
        selectors[f"BPA, shared, q = {share}p"] = BPA(q=q, block_length=block_length, penalty="shared")
        selectors[f"BPA, per half, q = {share}p"] = BPA(q=q, block_length=block_length)
        selectors[f"lasso, q = {share}p"] = LassoSelector(size=q)
    selectors |= {**CROSS_VALIDATED, "AIC": LagOrder(column_lags=lags), "BPA, defaults": BPA()}
    start, cells = 2 * len(y) // 3, {"candidates": X.shape[1]}
    for name, selector in selectors.items():
        kept = selector.fit(X[:start], y[:start]).support_
        cells[name] = f"{rolling_score(np.ascontiguousarray(X[:, kept]), y, start, every)} ({kept.sum()})"
    return cells


def real_data(every):
    columns = {
        "Beijing": real_column(*lagged(*city("beijing"), 24, 3), 72, every),
        "Shanghai": real_column(*lagged(*city("shanghai"), 24, 3), 72, every),
        "indoor": real_column(*lagged(*indoor(), 0, 2), 96, every),
        "roadside": real_column(*lagged(*roadside(), 24, 3), 24, every),
    }
    print_table(["RMSE / MAPE (kept)", *columns], pd.DataFrame(columns).itertuples())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20, help="replications of each simulation")
    parser.add_argument("--refit-every", type=int, default=336, help="rows between refits; the paper has 1")
    options = parser.parse_args()
    false_selections(options.runs)
    print()
    simulation(options.runs)
    print()
    real_data(options.refit_every)
