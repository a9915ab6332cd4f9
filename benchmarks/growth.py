"""How a backtest's processor time and memory grow with its rows, candidates and origins."""

import multiprocessing
import os
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from benchmarks.harness import print_table
from steadycast import Study, backtest

BASE = {"method": "bpa+ols", "window": 720, "inputs": 19, "origins": 1000, "refit_every": 1}
SIX_YEARS = {"window": 8760, "inputs": 32, "origins": 5 * 8760, "refit_every": 672}
CASES = {
    "as it is": {},
    "10 × the rows": {"window": 7200},
    "10 × the candidates": {"inputs": 199},
    "10 × the origins": {"origins": 10_000},
    "six years of hours": SIX_YEARS,
    "six years of hours, `auto`": SIX_YEARS | {"method": "auto"},
}


def study(method, window, inputs, origins, refit_every):
    rng, rows = np.random.default_rng(0), window + origins + 10
    frame = pd.DataFrame(rng.standard_normal((rows, inputs)), pd.date_range("2010", periods=rows, freq="h"))
    frame["y"] = np.cumsum(
        0.3 * frame.iloc[:, :5].sum(axis=1).shift(fill_value=0) + rng.standard_normal(rows)
    )
    return Study(
        sources={"a": frame.rename(columns=str)},
        target="a.y",
        methods=[method],
        window=window,
        refit_every=refit_every,
        test={"start": frame.index[-origins]},
        transform="change",
        features={"lags": 3, "exogenous_lags": 3, "changes": False, "rolling": False, "calendar": False},
    )


def cost(case):
    """In a process of its own, after a small run has loaded the libraries and the kernels."""
    backtest(study(**case | {"window": 100, "inputs": 5, "origins": 50, "refit_every": 10}))
    start = time.process_time()
    candidates = backtest(study(**case)).metrics["candidates"].max()
    return candidates, time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    os.environ["STEADYCAST_THREADS"] = "2"
    table = []
    for name, changes in CASES.items():
        case = BASE | changes
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            candidates, seconds, megabytes = pool.submit(cost, case).result()
        size = f"{case['window']:,} × {candidates:.0f}", f"{case['origins']:,}", case["refit_every"]
        table.append([name, *size, f"{seconds:.1f}", f"{megabytes:.0f}"])
    print_table(["case", "window", "origins", "refit every", "seconds", "peak MB, libraries included"], table)
