"""What steady selection does to the turnover, stability and error of BPA and WRFE."""

from benchmarks.examples import example
from benchmarks.harness import print_table
from benchmarks.parts import run_parts
from steadycast import backtest

FEW = {"lags": 3, "rolling": False}


def pair(method, **settings):
    names = {"plain": False, "steady": True}
    return [{"method": method, "name": name, "steady": steady, **settings} for name, steady in names.items()]


def bpa():
    methods = pair("bpa+ols")
    report(
        example("djia", methods=methods),
        example("djia", methods=methods, refit_every=1, name="djia-daily"),
        example("beijing", methods=methods),
        example("roadside", methods=methods, target="air.no2_gt"),
    )


def wrfe():
    """Short windows, few candidates and a part of the period, since each window is costly.

    Beijing is modelled in changes: a kernel fitted on four days can stray far, which logs magnify.
    """
    market = pair("wrfe+lssvr", window=75, features=FEW)
    air = pair("wrfe+lssvr", window=96, refit_every=24, features=FEW, transform="change")
    report(
        example("djia", methods=market, test={"start": "2008-01-01", "end": "2009-12-31"}),
        example("beijing", methods=air, test={"start": "2015-03-01", "end": "2015-04-30"}, horizons=[1, 6]),
    )


def report(*studies):
    print_table(
        ["study", "target", "horizon", "kept", "turnover", "stability", "MAE/naive", "MAE"],
        [row for study in studies for row in compared(study)],
    )


def compared(study):
    metrics = backtest(study).metrics
    plain, steady = (metrics[metrics["method"] == method] for method in ("plain", "steady"))
    formats = {"predictors": ".1f", "turnover": ".2f", "stability": ".2f", "rel_mae": ".3f"}
    for before, after in zip(plain.to_dict("records"), steady.to_dict("records"), strict=True):
        figures = (f"{before[key]:{form}} → {after[key]:{form}}" for key, form in formats.items())
        case = study.name, before["target"].split(".")[-1], before["horizon"]
        yield [*case, *figures, f"{after['mae'] / before['mae'] - 1:+.1%}"]


if __name__ == "__main__":
    run_parts(__doc__, bpa, wrfe)
