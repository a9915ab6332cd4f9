"""Tables 3-3 to 3-6 of Kooijman (2014) on the real data, and the same study over 2006 to 2011."""

import argparse

import numpy as np
import pandas as pd

from benchmarks.examples import example
from benchmarks.harness import DATA, print_table
from steadycast import backtest
from steadycast.inference.granger import granger_tests
from steadycast.models import Lasso
from steadycast.study.feeds import load_sources
from steadycast.study.plan import make_plan

DECEMBER, LONG = "thesis_december_2008", "thesis_2006_2011"
SETS = ("nom", "term", "gis", "vix", "ind", "tot")
METHODS = ("ols", "ols-sh", "lasso", "lasso-sh", "svr", "rfe-svr", "svr-sh", "wrfe-svr-sh")
KERNEL_METHODS = METHODS[4:]
LATE = "stock_market, 3 days late"

# The thesis's DJIA, stock market today, stock and interest are under the names of their stand-ins.
THESIS_GRANGER = {
    "dow_jones": (0.477, 0.143, 0.222),
    "finance": (0.668, 0.056, 0.057),
    "stock_market": (0.645, 0.098, 0.032),
    "stocks": (0.254, 0.187, 0.468),
    "economy": (0.289, 0.260, 0.335),
    "happy": (0.684, 0.851, 0.996),
    "debt": (0.078, 0.157, 0.377),
    "crisis": (0.657, 0.417, 0.298),
    "vix": (3.72e-5, 7.23e-7, 9.07e-6),
}
# Table 3-4, in the order of METHODS. None marks a figure that is illegible in our copy of the thesis.
THESIS_DA = {
    "nom": (47, 47, 53, 47, 62, 66, 63, 63),
    "gis": (58, 58, 58, 47, 52, 42, 65, 66),
    "vix": (63, 63, 63, 47, 56, 59, 52, 58),
    "ind": (47, 63, 63, 47, 68, 68, 71, 59),
    "tot": (58, 47, 58, 47, 68, 51, 63, 54),
}
THESIS_MAPE = {
    "nom": (1.50, 1.56, 1.49, 7.10, None, None, None, None),
    "gis": (2.08, 10.83, 1.93, 11.92, 7.50, None, None, None),
    "vix": (1.34, 1.67, 1.34, 6.46, 2.56, None, None, None),
    "ind": (2.91, 3.89, 1.44, 9.73, 1.53, None, None, None),
    "tot": (3.34, 17.09, 1.76, 11.90, 1.94, None, None, None),
}
# Table 3-5, under the thesis's own names.
THESIS_RANKS = (
    ("MFI lag 1", "o lag 2: 84%", "o lag 1: 0.65"),
    ("interest lag 1", "o lag 3: 84%", "o lag 3: 0.14"),
    ("ROC lag 1", "interest lag 2: 84%", "SMA 20 lag 1: 0.07"),
    ("crisis lag 3", "VIX lag 2: 73%", "MFI lag 1: 0.06"),
    ("stock today lag 3", "crisis lag 1: 63%", "interest lag 1: 0.02"),
    ("candle lag 1", "interest lag 1: 63%", ""),
    ("finance lag 2", "stock lag 3: 63%", ""),
)
# Table 3-6, in the order of KERNEL_METHODS.
THESIS_TERM_DA = {
    "dow_jones": (55, 57, 54, 50),
    "finance": (45, 52, 50, 44),
    "stock_market": (60, 63, 61, 60),
    LATE: (63, 66, 64, 65),
    "stocks": (55, 55, 60, 55),
    "economy": (47, 39, 57, 52),
    "happy": (62, 56, 49, 44),
    "debt": (64, 73, 63, 74),
    "crisis": (48, 53, 56, 58),
}
THESIS_TERM_MAPE = {
    "dow_jones": (2.19, 2.77, 1.81, 1.83),
    "finance": (4.86, 2.39, 1.71, 2.08),
    "stock_market": (1.80, 1.65, 1.64, 1.45),
    LATE: (1.28, 1.29, 1.32, 1.33),
    "stocks": (1.86, 2.11, 1.46, 1.73),
    "economy": (3.23, 6.98, 1.56, 2.34),
    "happy": (5.43, 6.59, 2.37, 2.72),
    "debt": (1.73, 1.40, 1.55, 1.25),
    "crisis": (5.18, 2.92, 1.89, 1.49),
}


def methods_named(*names, file=DECEMBER):
    methods = {method.label: method for method in example(file).methods}
    return [methods[name] for name in names]


def training_rows(test):
    """The 47 candidates as each training origin knew them, and the close that followed."""
    study = example(DECEMBER, methods=methods_named("tot lasso"), test=test)
    track = make_plan(study, load_sources(study)).tracks[-1]
    candidates, rows = track.candidates(), track.windows()[0][-1].train
    return pd.DataFrame(candidates.values[rows], columns=candidates.names), track.outcomes[rows]


def granger_p(X, name, delay):
    """Three lags of an input, the newest ``delay`` days before the close that it is to explain."""
    (column,) = X.filter(regex=rf"\b{name}[._].*lag1$")
    return granger_tests(X["djia.close_lag1"], X[column].shift(delay - 1), lags=3).p_value[0]


def print_granger(X):
    print("\nTable 3-3: Granger p-values on the training rows (the thesis's in brackets)\n")
    rows = [
        [name, f"{granger_p(X, name, 0):.2g}" if name == "vix" else ""]
        + [f"{granger_p(X, name, delay):.3f} ({p:.3g})" for delay, p in enumerate(printed, 1)]
        for name, printed in THESIS_GRANGER.items()
    ]
    print_table(["input", "same day, as in (3-9)", "delay 1", "delay 2", "delay 3"], rows)


def print_accuracy(title, metrics, methods, printed_da, printed_mape):
    """One row a feature set. ``metrics`` names each of its methods "SET METHOD"."""
    scores = metrics.set_index("method")
    naive = scores.loc["naive"]
    for score, printed, digits, label, baseline in (
        ("da", printed_da, 0, "base rate", naive["base_rate"]),
        ("mape", printed_mape, 2, "naive", naive["mape"]),
    ):
        print(f"\n{title}: {score.upper()} in % over {naive['n']} days (the thesis's in brackets)\n")
        rows = [
            [features, f"{100 * baseline:.{digits}f}"]
            + [
                f"{100 * scores.loc[f'{features} {method}', score]:.{digits}f}"
                + ("" if theirs is None else f" ({theirs:.{digits}f})")
                for method, theirs in zip(methods, figures, strict=True)
            ]
            for features, figures in printed.items()
        ]
        print_table(["features", label, *methods], rows)


def print_ranks(selections, X, y):
    print("\nTable 3-5: the leading predictors of the 47 (the thesis's in brackets)\n")
    by_method = {method: rows.groupby("predictor") for method, rows in selections.groupby("method")}
    eliminated = by_method["tot rfe-svr"]["score"].mean().sort_values(ascending=False)
    shares = by_method["tot wrfe-svr-sh"]["selected"].mean().sort_values(ascending=False, kind="stable")
    coefficients = Lasso().fit(X, y).coef_ * X.std(ddof=0) / y.std()
    coefficients = coefficients.sort_values(key=np.abs, ascending=False)
    ours = zip(
        eliminated.index,
        (f"{name}: {share:.0%}" for name, share in shares.items()),
        (f"{name}: {value:.2f}" if value else "" for name, value in coefficients.items()),
        strict=True,
    )
    rows = [
        [place, *(f"{our} ({their})" if their else our for our, their in zip(*pair, strict=True))]
        for place, pair in enumerate(zip(ours, THESIS_RANKS, strict=False), 1)
    ]
    print_table(["rank", "rfe-svr", "wrfe-svr-sh, share of windows", "lasso, standardised"], rows)


def single_terms(test):
    """The metrics of the kernel methods with each search term in turn."""
    late = {"late": {"path": str(DATA / "markets/trends_weekly/stock_market.csv"), "delay": "3d"}}
    bases = methods_named(*(f"nom {name}" for name in KERNEL_METHODS))
    methods = [
        base.model_dump()
        | {"name": f"{term} {name}", "features": {"inputs": "late" if term == LATE else f"trends.{term}*"}}
        for term in THESIS_TERM_DA
        for name, base in zip(KERNEL_METHODS, bases, strict=True)
    ]
    return backtest(example(DECEMBER, late, methods=methods, test=test)).metrics


def print_december(test):
    X, y = training_rows(test)
    result = backtest(example(DECEMBER, test=test))
    print_granger(X)
    print_accuracy("Table 3-4", result.metrics, METHODS, THESIS_DA, THESIS_MAPE)
    print_ranks(result.selections, X, y)
    print_accuracy("Table 3-6", single_terms(test), KERNEL_METHODS, THESIS_TERM_DA, THESIS_TERM_MAPE)


def print_scales():
    """Levels against log changes, on the closes, the VIX and the search terms in 75-row windows."""
    runs = {"level": ("ols", "lssvr"), "log_change": ("ols", "lssvr", "bpa+ols")}
    methods = [
        {"method": method, "name": f"{method} on {scale}", "transform": scale}
        for scale, names in runs.items()
        for method in names
    ]
    features = example(LONG).features.model_copy(update={"inputs": ("vix", "trends")})
    metrics = backtest(example(LONG, methods=methods, window=75, refit_every=1, features=features)).metrics
    print(f"\n2006 to 2011, by what is modelled: {baselines(metrics)}\n")
    rows = [[row.method, f"{row.rel_mae:.3f}", f"{row.da:.1%}", row.verdict] for row in metrics.itertuples()]
    print_table(["method", "MAE over naive", "DA", "verdict"], rows[1:])


def print_long(metrics):
    print(f"\n2006 to 2011, MAE over naive / DA in %: {baselines(metrics)}\n")
    cells = {row.method: f"{row.rel_mae:.2f} / {100 * row.da:.1f}" for row in metrics.itertuples()}
    print_table(["features", *METHODS], [[s, *(cells[f"{s} {m}"] for m in METHODS)] for s in SETS])
    counts = metrics["verdict"][1:].value_counts()
    print("\nVerdicts: " + ", ".join(f"{verdict} {count}" for verdict, count in counts.items()))


def baselines(metrics):
    naive = metrics.iloc[0]
    return f"{naive['n']:,} days, naive MAPE {naive['mape']:.3%}, DA base rate {naive['base_rate']:.1%}"


def main():
    parts = ("december", "scales", "long")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts, help="long takes a few minutes")
    parser.add_argument("--start", default="2008-12-01", help="the first day forecast in Tables 3-4 to 3-6")
    parser.add_argument("--end", default="2008-12-19", help="the last")
    options = parser.parse_args()
    if "december" in options.parts:
        print_december({"start": options.start, "end": options.end})
    if "scales" in options.parts:
        print_scales()
    if "long" in options.parts:
        print_long(backtest(example(LONG)).metrics)


if __name__ == "__main__":
    main()
