"""The accuracy of ``auto``: on the air-quality benchmark, on the Dow Jones, and among 200 noise series."""

import time

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.examples import AIR, example
from benchmarks.harness import print_table
from benchmarks.parts import run_parts
from steadycast import backtest
from steadycast.study.feeds import load_sources

SET_ASIDE = {("shanghai", "air.pm_us_post")}  # no setting was chosen by these
NOISE_SERIES = 200


def auto_rows(study):
    start = time.process_time()
    result = backtest(study)
    rows = result.metrics[result.metrics["method"] == "auto"]
    return rows.assign(study=study.name, seconds=(time.process_time() - start) / len(rows)), result


def air():
    rows = pd.concat([auto_rows(example(name, methods=["auto"]))[0] for name in AIR], ignore_index=True)
    aside = np.array([case in SET_ASIDE for case in zip(rows["study"], rows["target"], strict=True)])
    print_table(
        ["study", "target", "horizon", "MAE/naive", "kept", "of", "seconds", "set aside"],
        [
            [r.study, r.target, r.horizon, f"{r.rel_mae:.3f}", f"{r.predictors:.0f}", f"{r.candidates:.0f}",
             f"{r.seconds:.0f}", "yes" * int(held)]
            for r, held in zip(rows.itertuples(), aside, strict=True)
        ],
    )  # fmt: skip
    for name, part in (("all", rows), ("tuned on", rows[~aside]), ("set aside", rows[aside])):
        print(f"Geometric mean, {name}: {np.exp(np.log(part['rel_mae']).mean()):.4f}")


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
