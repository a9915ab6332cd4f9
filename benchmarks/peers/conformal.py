"""MAPIE's adaptive conformal interval at its best settings, from a replica that is checked against it.

MAPIE takes milliseconds an origin, so a search of its settings over every origin would take hours.
"""

import math
import tempfile
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.peers.environment import run_theirs
from steadycast.solvers.compiler import kernel
from steadycast.walkforward.intervals import matured, non_negative
from steadycast.walkforward.scores import interval_quality

GAMMAS = (0.0, 0.001, 0.005, 0.01, 0.02, 0.05)
WINDOWS = (50, 100, 250, 500, 1500)
CHECKED_ORIGINS = 150


@dataclass(frozen=True)
class Scoring:
    """``relative`` is MAPIE's gamma score, the error over the forecast, which needs positive values."""

    window: int
    relative: bool
    symmetric: bool


def scored_rows(track, forecast):
    """The walked origins with an outcome. ``matured`` counts the rows whose errors are known at each."""
    steps = np.arange(track.first_walked, track.wanted.stop)
    steps = steps[np.isfinite(forecast + track.outcomes)[steps]]
    columns = {"forecast": forecast, "actual": track.outcomes, "positive": non_negative(track)}
    return pd.DataFrame({name: values[steps] for name, values in columns.items()}).assign(
        matured=np.searchsorted(steps, matured(track)[steps]), wanted=steps >= track.wanted.start
    )


def replica(rows, scoring, levels, gammas):
    """Bounds (runs, 2, rows), one run for each level and its gamma."""
    forecast = rows["forecast"].to_numpy()
    unit = forecast if scoring.relative else np.ones(len(rows))
    scores = (rows["actual"].to_numpy() - forecast) / unit
    settings = scoring.window, scoring.symmetric, np.round(1 - np.array(levels), 2), np.array(gammas)
    return forecast + unit * _offsets(scores, np.array(rows["matured"]), *settings)


def search(rows, levels):
    """The quality of every setting at every level. Bounds are cut at zero wherever Steadycast's are."""
    wanted, runs, found = rows["wanted"].to_numpy(), list(product(levels, GAMMAS)), []
    actual, floor = rows["actual"].to_numpy()[wanted], np.where(rows["positive"], 0, -np.inf)[wanted]
    positive = (rows[["forecast", "actual"]] > 0).all(axis=None)
    for scoring in map(Scoring, *zip(*product(WINDOWS, {False, positive}, (False, True)), strict=True)):
        made = replica(rows, scoring, *zip(*runs, strict=True))[:, :, wanted]
        for (level, gamma), (lower, upper) in zip(runs, made, strict=True):
            quality = interval_quality(actual, np.maximum(lower, floor), upper, level)
            found.append(asdict(scoring) | {"gamma": gamma, "level": level} | quality)
    return pd.DataFrame(found)


def replica_gap(rows, window=100, level=0.8, gamma=0.005):
    """The largest distance from MAPIE's own bounds, with each of its four scores, on the first origins."""
    rows = rows.head(window + CHECKED_ORIGINS).assign(level=level, gamma=gamma)
    scorings = [Scoring(window, *flags) for flags in product((False, True), repeat=2)]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "runs.parquet")
        pd.concat(rows.assign(run=k, **asdict(s)) for k, s in enumerate(scorings)).to_parquet(file)
        run_theirs("with_mapie", file)
        theirs = pd.read_parquet(file)[["lower", "upper"]].to_numpy()
    ours = np.concatenate([replica(rows, scoring, [level], [gamma])[0].T for scoring in scorings])
    return np.abs(theirs - ours)[~np.isnan(theirs)].max()


@kernel
def _offsets(scores, known, window, symmetric, alphas, gammas):
    """Until the window is full, the errors so far serve and the level does not adapt."""
    offsets, current = np.full((len(alphas), 2, len(scores)), np.nan), alphas.copy()
    sizes, ordered, count = np.abs(scores) if symmetric else scores, np.empty(window + 1), 0
    for origin in range(len(scores)):
        for step in range(known[origin - 1] if origin else 0, known[origin]):
            if count == window:
                for run in range(len(alphas)):
                    low, high = _ends(ordered, count, current[run], symmetric)
                    missed = not low < scores[step] < high
                    current[run] = min(max(current[run] + gammas[run] * (alphas[run] - missed), 0), 1)
                count -= 1
                for place in range(np.searchsorted(ordered[:window], sizes[step - window]), count):
                    ordered[place] = ordered[place + 1]
            place, count = count, count + 1
            while place and ordered[place - 1] > sizes[step]:
                ordered[place], place = ordered[place - 1], place - 1
            ordered[place] = sizes[step]
        for run in range(len(alphas) if count else 0):
            offsets[run, 0, origin], offsets[run, 1, origin] = _ends(ordered, count, current[run], symmetric)
    return offsets


@kernel
def _ends(ordered, count, alpha, symmetric):
    """Where MAPIE's bound would be infinite, it is given the most extreme score."""
    rank = min(max(math.ceil((1 - (alpha if symmetric else alpha / 2)) * (count + 1)), 1), count)
    return -ordered[rank - 1] if symmetric else ordered[count - rank], ordered[rank - 1]
