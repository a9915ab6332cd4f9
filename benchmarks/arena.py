"""Steadycast's methods at their defaults, beside peers at the same origins.

The part ``series`` has nine real series and two closes. The part ``competitions`` has samples of M3 and
Tourism. Chronos needs the ``chronos`` extra, and statsforecast the environment of ``benchmarks/peers``.
"""

import argparse
import os
import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.arena_cases import CALENDARS, CLOSES, FORECASTABLE, LEVEL, competition
from benchmarks.arena_peers import PEERS
from benchmarks.harness import geometric_mean, print_table
from steadycast import Study, backtest

CASES = FORECASTABLE | CLOSES
SUMMARIES = {"mae": geometric_mean, "interval": geometric_mean, "coverage": "mean", "seconds": "sum"}


def our_forecasts(case, method):
    """A method's backtest, in the shape that the peers return."""
    times = case.frame.index
    study = Study(
        sources={"data": {"frame": case.frame.rename_axis("time"), "known_ahead": list(case.known_ahead)}},
        target="data.y",
        horizons=list(case.horizons),
        methods=[method],
        level=LEVEL,
        test={"start": times[1 - case.test_rows].isoformat(), "every": case.every},
    )
    made = backtest(study).forecasts.query("method == @method").set_index(["origin", "horizon"])
    wanted = made.loc[list(product(times[case.origins], case.horizons)), ["lower", "forecast", "upper"]]
    return wanted.to_numpy().reshape(len(case.origins), len(case.horizons), 3)


def scores(case, forecasts):
    """The MAE and the interval score, each over naive's MAE and then a geometric mean over the horizons."""
    y, origins = case.frame["y"].to_numpy(), case.origins[:, None]
    actual, (lower, forecast, upper) = y[origins + case.horizons], np.moveaxis(forecasts, -1, 0)
    naive = np.abs(actual - y[origins]).mean(axis=0)
    miss = np.abs(actual - np.clip(actual, lower, upper))
    return {
        "mae": geometric_mean(np.abs(actual - forecast).mean(axis=0) / naive),
        "interval": geometric_mean((upper - lower + 2 * miss / (1 - LEVEL)).mean(axis=0) / naive),
        "coverage": np.nan if np.isnan(miss).any() else (miss == 0).mean(),
    }


def processor_time():
    """Of this process and of the children that have ended, since statsforecast runs in one."""
    return sum(os.times()[:4])


def measure(case, name):
    start = processor_time()
    forecasts = PEERS[name](case) if name in PEERS else our_forecasts(case, name)
    return {"name": name, "seconds": processor_time() - start, **scores(case, forecasts)}


def cell(value, form=".3f"):
    return "" if np.isnan(value) else format(value, form)


def cells(row):
    return [cell(row["mae"]), cell(row["interval"]), cell(row["coverage"], ".1%"), f"{row['seconds']:.0f}"]


def summarize(rows):
    """A row a method. The last two columns are empty unless the peers that they need were run."""
    mae, interval = (rows.pivot(index="case", columns="name", values=key) for key in ("mae", "interval"))
    peers = list(PEERS)
    worst = mae.div(mae.reindex(columns=peers).min(axis=1), axis=0).max()
    relative = interval.div(interval.reindex(columns=peers)["chronos_2"], axis=0).apply(geometric_mean)
    print_table(
        ["method", "MAE/naive", "interval score", "coverage", "seconds", "worst case / its best peer",
         "interval score / Chronos-2's"],
        [
            [name, *cells(row), cell(worst[name]), cell(relative[name])]
            for name, row in rows.groupby("name", sort=False).agg(SUMMARIES).iterrows()
        ],
    )  # fmt: skip


def series(names, cases):
    measured = []
    for case, name in product(cases, names):
        measured.append({"case": case, **measure(CASES[case](), name)})
        print(case, name, *cells(measured[-1]), sep="\t", file=sys.stderr, flush=True)
    rows = pd.DataFrame(measured)
    mae = rows.set_index(["case", "name"])["mae"]
    print_table(["case", *names], [[case, *(cell(mae[case, name]) for name in names)] for case in cases])
    if len(counted := rows[rows["case"].isin(FORECASTABLE)]):
        print()
        summarize(counted)


def competitions(names, count):
    for source, calendar in product(("M3", "Tourism"), CALENDARS):
        cases = list(competition(source, calendar, count))
        print(f"\n{source}, {len(cases)} {calendar} series\n")
        numbered = product(enumerate(cases), names)
        summarize(pd.DataFrame({"case": place, **measure(case, name)} for (place, case), name in numbered))


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["series", "competitions"], default="series")
    parser.add_argument("--methods", nargs="*", default=["auto"], help="Steadycast's methods; default auto")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS), help="default all")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES), help="default all")
    parser.add_argument("--sample", type=int, default=20, help="series from each competition and calendar")
    options = parser.parse_args(arguments)
    if not (names := list(dict.fromkeys(options.methods + options.peers))):
        parser.error("name at least one method or peer")
    warnings.simplefilter("ignore", UserWarning)
    # One small run each loads the libraries, kernels and weights, which the times then leave out.
    for case, name in product(competition("M3", "quarterly", 1), names):
        measure(case, name)
    if options.part == "series":
        series(names, options.cases)
    else:
        competitions(names, options.sample)


if __name__ == "__main__":
    os.environ["STEADYCAST_THREADS"] = "1"
    main()
