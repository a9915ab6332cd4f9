"""The accuracy of ``auto``: on the air-quality benchmark, on the Dow Jones, and among 200 noise series."""

import time

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.linear_model import LogisticRegression

from benchmarks.examples import AIR, example
from benchmarks.harness import geometric_mean, print_table
from benchmarks.parts import run_parts
from steadycast import backtest
from steadycast.study.feeds import load_sources

PARTICULATES = ("beijing", "shanghai")
DISTRIBUTION = {"quantiles": [step / 20 for step in range(1, 20)], "thresholds": [35, 75, 150]}
NOISE_SERIES = 200


def auto_rows(study):
    start = time.process_time()
    result = backtest(study)
    rows = result.metrics[result.metrics["method"] == "auto"]
    return rows.assign(study=study.name, seconds=(time.process_time() - start) / len(rows)), result


def logistic_chances(made, readings, threshold):
    """From a logistic regression on the log of the last value, fitted on the year before the test."""
    horizon, start = made["horizon"].iloc[0], made["origin"].min()
    past = readings[:start].tail(8760)
    pairs = pd.DataFrame({"last": past, "outcome": past.shift(-horizon)}).dropna()
    model = LogisticRegression(C=np.inf).fit(np.log1p(pairs[["last"]]), pairs["outcome"] > threshold)
    return model.predict_proba(np.log1p(made[["last"]]))[:, 1]


def distribution_rows(study, result):
    """For each horizon, the largest miss of a quantile's level and the Brier scores over the thresholds."""
    source, column = result.metrics["target"].iloc[0].split(".")
    readings = load_sources(study)[source].table.frame[column].asfreq("h")
    scored = result.forecasts.query("method == 'auto'").dropna(subset="actual")
    for horizon, made in scored.groupby("horizon"):
        quantiles, chances = (
            made[["method", "origin", "horizon", "last", "actual"]].merge(table)
            for table in (result.quantiles, result.probabilities)
        )
        below = (quantiles["actual"] <= quantiles["value"]).groupby(quantiles["quantile"]).mean()
        briers = []
        for threshold, rows in chances.groupby("threshold"):
            above = (rows["actual"] > threshold).astype(float)
            rivals = rows["probability"], above.mean(), logistic_chances(rows, readings, threshold)
            briers.append([((chance - above) ** 2).mean() for chance in rivals])
        miss = 100 * (below - below.index).abs().max()
        yield [study.name, horizon, f"{miss:.1f}", *(f"{brier:.4f}" for brier in np.mean(briers, axis=0))]


def air():
    parts, distributions = [], []
    for name in AIR:
        study = example(name, methods=["auto"], **(DISTRIBUTION if name in PARTICULATES else {}))
        rows, result = auto_rows(study)
        parts.append(rows)
        if name in PARTICULATES:
            distributions += distribution_rows(study, result)
    rows = pd.concat(parts)
    print_table(
        ["study", "target", "horizon", "MAE/naive", "kept", "of", "seconds"],
        [
            [r.study, r.target, r.horizon, f"{r.rel_mae:.3f}", f"{r.predictors:.0f}", f"{r.candidates:.0f}",
             f"{r.seconds:.0f}"]
            for r in rows.itertuples()
        ],
    )  # fmt: skip
    print(f"Geometric mean: {geometric_mean(rows['rel_mae']):.4f}, in {rows['seconds'].sum():.0f} s\n")
    print_table(
        ["study", "horizon", "largest miss, points", "Brier", "the base rate's", "logistic regression's"],
        distributions,
    )


def har_error(study, origins):
    """The MAE of Corsi's HAR regression on the log range, refitted at each origin, at its best window."""
    bars = load_sources(study)["djia"].table.frame
    spread = bars["high"] - bars["low"]
    logs = np.log(spread)
    X = np.column_stack([np.ones(len(logs)), *(logs.rolling(days).mean() for days in (1, 5, 22))])
    rows, errors = spread.index.get_indexer(origins), {}
    for window in (250, 750, len(X)):
        trains = [np.arange(max(row - window, 21), row) for row in rows]
        fits = np.array([np.linalg.lstsq(X[train], logs.iloc[train + 1])[0] for train in trains])
        errors[window] = np.mean(np.abs(np.exp((X[rows] * fits).sum(axis=1)) - spread.iloc[rows + 1]))
    return min(errors.values())


def market():
    study = example("djia", methods=["auto"])
    rows, result = auto_rows(study)
    close, spread = rows.itertuples()
    har = har_error(study, result.forecasts["origin"].unique()) / spread.mae * spread.rel_mae
    print_table(
        ["target", "auto", "peer"],
        [
            [close.target, f"{close.rel_mae:.4f}", "1 (naive)"],
            [spread.target, f"{spread.rel_mae:.4f}", f"{har:.4f} (HAR)"],
        ],
    )


def noise_like(times):
    """A third each of white noise, persistent noise and random walks."""
    shocks = np.random.default_rng(0).standard_normal((NOISE_SERIES, len(times)))
    series = {f"n{k}": lfilter([1], [1, -(0, 0.9, 1)[k % 3]], row) for k, row in enumerate(shocks)}
    return pd.DataFrame(series, index=times)


def noise():
    table = []
    for name, changes in (("djia", {"target": "djia.close"}), ("beijing", {})):
        plain = example(name, methods=["auto"], **changes)
        times = next(iter(load_sources(plain).values())).table.frame.index
        noisy = example(name, {"noise": noise_like(times)}, methods=["auto"], **changes)
        for before, after in zip(
            *(auto_rows(study)[0].itertuples() for study in (plain, noisy)), strict=True
        ):
            figures = f"{before.rel_mae:.4f}", f"{after.rel_mae:.4f}", f"{after.mae / before.mae - 1:+.2%}"
            table.append([before.target, before.horizon, *figures, f"{after.candidates:.0f}"])
    print_table(["target", "horizon", "as it is", "with noise", "change", "candidates"], table)


if __name__ == "__main__":
    run_parts(__doc__, air, market, noise)
