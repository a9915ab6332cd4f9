import numpy as np
import pandas as pd
import pytest

from steadycast import Study
from steadycast.study.feeds import load_sources
from steadycast.study.plan import make_plan
from tests.worlds import bars, driven


def candidates(sources, target, **settings):
    study = Study(sources=sources, target=target, methods=["ols"], **settings)
    track = make_plan(study, load_sources(study)).tracks[-1]
    made = track.candidates()
    return pd.DataFrame(made.values, track.target.times, made.names)


def test_names_spell_out_their_recipe():
    frame = driven(1200, freq="h")
    made, y, x = candidates({"a": frame}, "a.y", horizons=[6]), frame["y"], frame["x"]
    expected = {
        "a.y_lag24": y.shift(23),
        "a.y_change_lag2": y.diff().shift(),
        "a.y_log_change_lag1": np.log(y).diff(),
        "a.y_minus_mean24_lag1": y - y.rolling(24).mean(),
        "a.y_change_std24_lag1": y.diff().rolling(24).std(),
        "a.y_minus_max24_lag1": y - y.rolling(24).max(),
        "a.y_min6_lag1": y.rolling(6).min(),
        "a.y_change12_lag1": y.diff(12),
        "a.y_cycle24_mean7_gap": sum(y.shift(18 + 24 * k) for k in range(7)) / 7 - y,
        "a.y_cycle168_mean1_move": y.diff(6).shift(162),
        "a.x_change_lag3": x.diff().shift(2),
        "a.x_mean6_lag1": x.rolling(6).mean(),
        "calendar.hour_sin": pd.Series(np.sin(frame.index.hour * np.pi / 12)),
        "calendar.monday": pd.Series(frame.index.day_name() == "Monday"),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(made[name][200:], values.iloc[200:], atol=1e-9, err_msg=name)


def test_a_missing_hour_is_a_gap_and_fills_forward_up_to_the_limit():
    frame = driven(freq="h")
    made = candidates({"a": {"frame": frame.drop(frame.index[100:104]), "fill_limit": 2}}, "a.y")
    assert made["a.y_lag24"].iloc[110] == frame["y"].iloc[87]
    np.testing.assert_array_equal(
        made["a.x_lag1"][99:105], frame["x"].iloc[[99, 99, 99, 0, 0, 104]] * [1, 1, 1, np.nan, np.nan, 1]
    )


def test_lags_stay_true_over_a_clock_change():
    frame = driven(freq="h").set_axis(pd.date_range("2021-10-25", periods=300, freq="h", tz="Europe/Rome"))
    np.testing.assert_array_equal(candidates({"a": frame}, "a.y")["a.y_lag24"], frame["y"].shift(23))


@pytest.mark.parametrize(
    ("settings", "first_known"),
    [({}, "2020-03-09"), ({"delay": "3d"}, "2020-03-10"), ({"label": "end"}, "2020-03-02")],
)
def test_a_week_is_unknown_until_it_is_over(settings, first_known):
    weeks = pd.date_range("2019-12-01", "2021-02-01", freq="W-SUN")
    search = pd.DataFrame({"debt": np.arange(len(weeks), dtype=float)}, weeks)
    made = candidates({"a": bars(), "g": {"frame": search, **settings}}, "a.close")
    assert (made["g.debt_lag1"] == search["debt"]["2020-03-01"]).idxmax() == pd.Timestamp(first_known)
    assert (made["g.debt_lag1"] - made["g.debt_lag2"] == 1).all()


def test_a_finer_source_is_aggregated_over_finished_periods():
    hourly = driven(300 * 24, freq="h")[["x"]]
    made = candidates({"a": driven()[["y"]], "b": hourly}, "a.y")
    np.testing.assert_allclose(made["b.x_lag1"], hourly["x"].resample("D").mean())


def test_sources_in_other_zones_meet_at_the_same_instant():
    frame = driven(freq="h").tz_localize("UTC")
    made = candidates({"a": frame[["y"]].tz_convert("Asia/Tokyo"), "b": frame[["x"]]}, "a.y")
    np.testing.assert_array_equal(made["b.x_lag1"], frame["x"])


def test_a_category_becomes_flags():
    frame = driven().assign(wind=lambda f: np.where(f["x"] > 0, "NE", "SW"))
    np.testing.assert_array_equal(candidates({"a": frame}, "a.y")["a.wind_is_ne_lag1"], frame["x"] > 0)
