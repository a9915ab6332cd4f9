"""A whole backtest with a refit at each of 2,000 origins, 250 × 47, against skforecast's, on one thread.

Our time covers everything from a DataFrame to intervals and scores; skforecast makes no intervals.
``benchmarks/peers/__init__.py`` says how to install it.
"""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.harness import best_times, print_table
from benchmarks.peers.environment import require_peers, run_theirs
from steadycast import Study, backtest

ORIGINS, WINDOW, LAGS, INPUTS, INPUT_LAGS = 2000, 250, 5, 14, 3
FIRST = WINDOW + LAGS


@dataclass(frozen=True)
class Race:
    """The peer is timed on its first ``origins``. With ``same``, both sides must forecast alike."""

    method: str
    peer: str
    origins: int
    target: str
    same: bool = False


RACES = (
    Race("ols", "OLS", ORIGINS, "15×", same=True),
    Race("bpa+ols", "LassoCV + OLS", 100, "50×"),
    Race("bpa+ols", "fixed Lasso + OLS", 400, "none"),
)


def series():
    """Autocorrelated inputs, of which five drive an autocorrelated target a day later."""
    shocks = np.random.default_rng(0).normal(size=(FIRST + ORIGINS, INPUTS + 1))
    inputs = lfilter([0.75**0.5], [1, -0.5], shocks[:, 1:], axis=0)
    y = lfilter([1], [1, -0.5], shocks[:, 0] + lfilter([0, 0.5], [1], inputs[:, :5].sum(axis=1)))
    times = pd.date_range("2000-01-01", periods=len(y))
    return pd.DataFrame(inputs, index=times).add_prefix("x").assign(y=y)


def ours(frame, method):
    study = Study(
        sources={"data": frame},
        target="data.y",
        methods=[method],
        window=WINDOW,
        refit_every=1,
        test={"start": frame.index[FIRST].date()},
        transform="level",
        safeguards=False,  # the peers have none, and the forecasts are compared
        features={"lags": LAGS, "exogenous_lags": INPUT_LAGS, "calendar": False, "indicators": False},
    )
    return backtest(study)


def theirs(frame, race):
    with tempfile.TemporaryDirectory() as folder:
        frame.iloc[: FIRST + race.origins].to_parquet(Path(folder, "data.parquet"))
        run_theirs("speed", folder, race.peer, WINDOW, LAGS, INPUT_LAGS)
        return pd.read_parquet(Path(folder, "forecasts.parquet"))


def run(frame, race):
    result = ours(frame, race.method)  # also the warm-up
    made = result.forecasts[result.forecasts["method"] == race.method].set_index("time")
    shape = result.metrics.set_index("method").loc[race.method, ["refits", "candidates"]].tolist()
    np.testing.assert_equal(shape, [ORIGINS, LAGS + INPUTS * INPUT_LAGS])
    peer = theirs(frame, race)
    # The peer's time is a mean over one long run, so ours is a mean too, not the best of several.
    our_time = np.mean(best_times(*[lambda: ours(frame, race.method)] * 3, rounds=1)) / ORIGINS
    peer_time = peer["seconds"].iloc[0] / len(peer)
    made = made.loc[peer.index]
    if race.same:
        np.testing.assert_allclose(made["forecast"], peer["forecast"], rtol=0, atol=1e-8)
    errors = " / ".join(f"{(side['forecast'] - made['actual']).abs().mean():.3f}" for side in (made, peer))
    times = f"{1e3 * our_time:.3f}", race.peer, f"{1e3 * peer_time:.1f}", f"{len(peer):,}"
    return [race.method, *times, f"{peer_time / our_time:.0f}×", race.target, errors]


if __name__ == "__main__":
    require_peers()
    os.environ["STEADYCAST_THREADS"] = "1"
    header = ["ours", "ms an origin", "skforecast", "ms an origin", "origins timed", "ratio", "target"]
    print_table([*header, "MAE there, ours / theirs"], [run(series(), race) for race in RACES])
    print(f"\nWe are timed on all {ORIGINS:,} origins. The OLS forecasts agree to 1e-8 at every one.")
