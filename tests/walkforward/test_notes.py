import re

import numpy as np
import pytest

from tests.worlds import PLAIN, driven, of, run


def notes(result, words):
    return [note for note in map(str, result.notes) if words in note]


@pytest.mark.parametrize("method", ["ols", "bpa+ols"])
@pytest.mark.parametrize("signal", [True, False])
def test_the_missing_share_is_of_every_candidate_whatever_is_kept(method, signal):
    frame = driven(400)
    frame.iloc[:70, frame.columns.get_loc("z")] = np.nan
    if not signal:
        frame["x"] = driven(400, seed=1)["x"]
    features = PLAIN | {"lags": 1, "exogenous_lags": 1, "rolling": False}
    result = run(
        {"a": frame}, "a.y", methods=[method], features=features, window=200, refit_every=500,
        test={"start": "2020-08-08"},
    )  # fmt: skip
    (origin,), offered = of(result, method, "refits")["origin"], of(result, method, "selections")["predictor"]
    z = frame["z"].loc[:origin].iloc[:-1]
    missing = {"a.z_lag1": z.tail(200).isna().sum(), "a.z_change_lag1": z.diff().tail(200).isna().sum()}
    expected = sum(missing[name] for name in offered if name.startswith("a.z")) / (200 * len(offered))
    (note,) = notes(result, "were missing")
    assert float(re.search(r"([\d.]+)%", note)[1]) == pytest.approx(100 * expected, abs=0.006)


def test_without_safeguards_a_wild_forecast_is_left_as_it_is_and_warned_of():
    frame = driven()
    settings = {"methods": ["ols"], "features": PLAIN | {"exogenous_lags": 1}, "refit_every": 500}
    settings["safeguards"] = False
    assert not notes(run({"a": frame}, "a.y", **settings), "extrapolating")
    frame.iloc[-2, frame.columns.get_loc("x")] = 50
    result = run({"a": frame}, "a.y", **settings)
    made = of(result, "ols")
    wild = (made["forecast"] - made["last"]).abs() > 2 * frame["y"].diff().abs().max()
    (note,) = notes(result, "extrapolating")
    assert wild.any() and f"ols, h=1: {wild.sum()} of {len(made)} forecasts" in note
