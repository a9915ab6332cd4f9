"""Cores, the cost of orchestration, and many series, by the wall clock. Run it on an idle machine."""

import argparse
import shutil
import tempfile
from pathlib import Path

from benchmarks.harness import print_table
from benchmarks.startup import measure, write_study

# The same study to the same files, with no Prefect, MLflow, store or saved windows.
BARE = """
import sys
from pathlib import Path
from steadycast import Study
from steadycast.api.backtesting import run_backtest
from steadycast.study.feeds import load_sources
from steadycast.study.plan import make_plan
from steadycast.reporting.bundle import backtest_files
from steadycast.reporting.outputs import write_outputs
from steadycast.runners.threads import threads

study = Study.load(sys.argv[1])
plan = make_plan(study, load_sources(study))
with threads() as runner:
    result = run_backtest(plan, runner)
write_outputs(Path(sys.argv[1]).parent / "bare", backtest_files(plan, result))
"""
WIDE = {"window": 1000, "features": {"lags": 10, "exogenous_lags": 10}}
LONG = {
    "`auto`, refitted every 2": WIDE | {"methods": ["auto"], "refit_every": 2},
    "`bpa+ols`, refitted daily": WIDE | {"refit_every": 1},
}
ROWS = 2500


def flow(study, home, **environment):
    """A whole backtest as a flow, with no windows saved beforehand."""
    shutil.rmtree(home / "windows", ignore_errors=True)
    return measure(["-m", "steadycast", "backtest", study], home, **environment)


def long_backtest(folder, home, seconds, settings):
    """Two cores against one, and the flow against the bare computation, on a study of about ``seconds``."""

    def study_of(series):
        return write_study(folder / f"long{series}", series, ROWS, **settings)

    def bare(study, threads):
        return measure(["-c", BARE, study], home, STEADYCAST_THREADS=str(threads)).seconds

    one, three = (bare(study_of(series), 1) for series in (1, 3))
    each = max(three - one, three / 10) / 2
    series = max(round(1.8 * seconds / each), 1)
    single, double = bare(study_of(series), 1), bare(study_of(series), 2)
    whole = flow(study_of(series), home, STEADYCAST_THREADS="2").seconds
    times = (f"{time:.0f} s" for time in (single, double, whole))
    return series, *times, f"{single / double:.2f} times", f"{1 - double / whole:.0%}"


def many_series(folder, home, counts):
    """Ten years of daily rows a series, refitted monthly over the later five."""
    rows = []
    for count in counts:
        cost = flow(write_study(folder / f"many{count}", count, ROWS, refit_every=21), home)
        rows.append(
            (count, f"{cost.seconds:.0f} s", f"{cost.seconds / count:.2f} s", f"{cost.gigabytes:.2f} GB")
        )
    print_table(("series", "time", "a series", "memory, servers included"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120, help="of the long backtest; 0 leaves it out")
    parser.add_argument("--series", type=int, nargs="*", default=[125, 250, 500])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder, home = Path(scratch), Path(scratch) / "home"
        flow(write_study(folder / "first", 1, 600), home)  # compiles the kernels and makes the databases
        if options.seconds:
            rows = ((name, *long_backtest(folder, home, options.seconds, LONG[name])) for name in LONG)
            header = "study", "series", "one core", "two cores", "as a flow", "gain", "the flow's share"
            print_table(header, list(rows))
        if options.series:
            many_series(folder, home, options.series)


if __name__ == "__main__":
    main()
