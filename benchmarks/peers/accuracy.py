"""``auto`` against mlforecast and skforecast on the air-quality benchmark: accuracy and processor time.

The peers get the training rows, refits and origins of ``auto``'s own plan, and are scored on its rows.
``benchmarks/peers/__init__.py`` says how to install them.
"""

import argparse
import os
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks.examples import AIR, example
from benchmarks.harness import geometric_mean, print_table
from benchmarks.peers.environment import ROOT, require_peers, run_theirs
from steadycast import backtest
from steadycast.study.feeds import load_sources
from steadycast.study.plan import make_plan

SAVED = ROOT / "results" / "peers"
LEAD_IN = pd.Timedelta(days=30)  # empty where the data starts later, so that the peers lose no training row
CASE = ["study", "target", "horizon"]
ENTRY = ["peer", "model", "scale"]


@dataclass(frozen=True)
class Job:
    """A case as the peers are given it."""

    target: str
    horizon: int
    folder: Path
    data: pd.DataFrame
    windows: pd.DataFrame

    @property
    def files(self):
        return {self.folder / "data.parquet": self.data, self.folder / "windows.parquet": self.windows}

    @property
    def answer(self):
        return self.folder / "forecasts.parquet"

    def is_answered(self):
        return self.answer.exists() and all(pd.read_parquet(f).equals(t) for f, t in self.files.items())

    def write(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        self.answer.unlink(missing_ok=True)
        for file, table in self.files.items():
            table.to_parquet(file)


def windows_of(track):
    """The origins that each refit trains on and serves. Ours that only calibrate intervals are left out."""
    parts = [
        pd.DataFrame({"refit": window.origin, "role": role, "origin": track.target.times[steps]})
        for window in track.windows()[0]
        if window.origin >= track.wanted.start
        for role, steps in (("train", window.train), ("serves", window.serves))
    ]
    return pd.concat(parts, ignore_index=True).assign(horizon=track.horizon)


def jobs_of(study):
    loaded = load_sources(study)
    for track in make_plan(study, loaded).tracks:
        if track.config.name == "auto":
            target, windows = track.target.name, windows_of(track)
            source, column = target.split(".")
            frame = pd.get_dummies(loaded[source].table.frame.rename(columns={column: "y"}), dtype=float)
            data = frame.reindex(pd.date_range(windows["origin"].min() - LEAD_IN, frame.index[-1], freq="h"))
            yield Job(target, track.horizon, SAVED / f"{study.name}-{column}-{track.horizon}", data, windows)


def peer_scores(job, ours):
    """Each peer model's MAE over naive, on the rows of ``ours`` that have an observed outcome."""
    scored = ours.dropna(subset="actual").set_index("origin")
    naive = (scored["actual"] - scored["last"]).abs().mean()
    for entry, made in pd.read_parquet(job.answer).groupby(ENTRY):
        errors = made.set_index("origin")["forecast"].loc[scored.index] - scored["actual"]
        figures = {"rel_mae": errors.abs().mean(skipna=False) / naive, "seconds": made["seconds"].iloc[0]}
        yield {
            "target": job.target,
            "horizon": job.horizon,
            **dict(zip(ENTRY, entry, strict=True)),
            **figures,
        }


def compare(name, reuse):
    """One row a case and model."""
    study = example(name, methods=["auto"])
    jobs = list(jobs_of(study))
    if due := [job for job in jobs if not (reuse and job.is_answered())]:
        for job in due:
            job.write()
        run_theirs("accuracy", *(job.folder for job in due))
    start = time.process_time()
    result = backtest(study)
    seconds = (time.process_time() - start) / len(jobs)
    ours = result.metrics.loc[result.metrics["method"] == "auto", ["target", "horizon", "rel_mae"]]
    ours = ours.assign(peer="Steadycast", model="auto", scale="auto", seconds=seconds)
    made = result.forecasts[result.forecasts["method"] == "auto"].groupby(["target", "horizon"])
    theirs = [row for job in jobs for row in peer_scores(job, made.get_group((job.target, job.horizon)))]
    return pd.concat([ours, pd.DataFrame(theirs)]).assign(study=name)


def report(scores):
    is_ours = scores["model"] == "auto"
    ours = scores[is_ours].set_index(CASE)["rel_mae"]
    best = scores[~is_ours].sort_values("rel_mae", kind="stable").groupby(CASE).first().loc[ours.index]
    print_table(
        [*CASE, "auto", "best peer", "which"],
        [
            [*case, f"{ours[case]:.3f}", f"{row['rel_mae']:.3f}", ", ".join(row[ENTRY])]
            for case, row in best.iterrows()
        ],
    )
    print()

    def summary(part):
        wins = (ours < part["rel_mae"].loc[ours.index]).sum()
        return f"{geometric_mean(part['rel_mae']):.4f}", f"{wins} of {len(ours)}"

    rows = [
        ["Steadycast", "auto", "", f"{geometric_mean(ours):.4f}", "", f"{scores[is_ours].seconds.sum():.0f}"]
    ]
    for entry, part in scores[~is_ours].groupby(ENTRY):
        rows.append([*entry, *summary(part.set_index(CASE)), f"{part['seconds'].sum():.0f}"])
    rows.append(["either peer", "best in hindsight", "", *summary(best), ""])
    print_table(["tool", "model", "on", "MAE/naive", "auto wins", "seconds"], rows)
    print(
        "\nThe peers build their predictors once and predict a refit's origins in one call, which is quicker"
        "\nthan their own loops. In each case a ridge forecast was checked to equal that of their own fit and"
        "\npredict, and not to move when the future changed. Only auto's time includes intervals and scores."
        "\nA target that falls to zero or below is modelled on plain changes in every row."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", choices=AIR, action="append", help="run this study only; may be repeated")
    parser.add_argument("--reuse", action="store_true", help="keep the peers' forecasts in results/peers")
    options = parser.parse_args()
    require_peers()
    os.environ["STEADYCAST_THREADS"] = "1"
    warnings.simplefilter("ignore", UserWarning)
    backtest(example("roadside", methods=["auto"], target="air.t", horizons=1, window=500))  # compiles
    report(pd.concat([compare(name, options.reuse) for name in options.study or AIR], ignore_index=True))
