"""What logging a backtest to a new SQLite database costs: the caller's wait, and processor time."""

import argparse
import os
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.harness import print_table
from steadycast import Study, backtest
from steadycast.tracking import log_backtest, warm_up

BACKTEST_SECONDS = 120


def result_with(children):
    """A real result, whose two rows of metrics stand for many targets'."""
    walk = 100 + np.random.default_rng(0).normal(size=300).cumsum()
    frame = pd.DataFrame({"y": walk}, index=pd.date_range("2020-01-01", periods=300))
    result = backtest(Study(sources={"a": frame}, target="a.y", methods=["ols"]))
    targets = [f"a.y{number}" for number in range(children // 2)]
    return replace(
        result,
        metrics=pd.concat([result.metrics.assign(target=target) for target in targets]),
        settings={(name, method): one for name in targets for (_, method), one in result.settings.items()},
    )


def children_seconds():
    times = os.times()
    return times.children_user + times.children_system


def measure(children):
    result = result_with(children)
    with TemporaryDirectory() as folder:
        os.environ["STEADYCAST_HOME"] = folder
        before = children_seconds()
        warm_up()
        while not (Path(folder) / "mlflow.db").exists():  # this is when the backtest would run
            time.sleep(0.1)
        time.sleep(3)
        start = time.perf_counter()
        if problem := log_backtest(result, []).problem:
            raise SystemExit(problem)
        waited = time.perf_counter() - start
        time.sleep(1)  # a process's time is counted once it has ended
    share = waited / BACKTEST_SECONDS
    return f"{children:,}", f"{waited:.1f} s", f"{share:.1%}", f"{children_seconds() - before:.1f} s"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--children", type=int, nargs="+", default=[8, 1000])
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    header = ["child runs", "the command waits", "of two minutes", "processor time, start included"]
    print_table(header, [measure(children) for children in parser.parse_args().children])


if __name__ == "__main__":
    main()
