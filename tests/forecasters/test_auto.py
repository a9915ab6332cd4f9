"""The default method's anchors, members and weights."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from steadycast.features import anchors
from steadycast.forecasters.auto import MEMBERS
from tests.worlds import driven, of, persistent, run


def scored(values, freq, **settings):
    frame = pd.DataFrame({"y": values}, pd.date_range("2001-01-01", periods=len(values), freq=freq))
    return of(run({"a": frame}, "a.y", **settings), "auto", "metrics")


@pytest.mark.parametrize("ahead", [1, 7, 9])
def test_seasonal_anchors_equal_slow_ones(ahead):
    values = np.random.default_rng(0).standard_normal(90)
    values[[40, 61]] = np.nan
    made = dict(anchors.anchors(values, values, ahead, [7]))
    for step in range(50, 90):
        same_weekday = [s for s in range(step + 1) if (step + ahead - s) % 7 == 0]
        assert made["cycle7_median3"][step] == pytest.approx(np.nanmedian(values[same_weekday[-3:]]))
        shift = values[step] - values[step - 7]
        np.testing.assert_allclose(made["cycle7_median1_shifted"][step], values[same_weekday[-1]] + shift)


def test_smoothing_without_a_season_agrees_with_statsmodels_once_its_start_is_forgotten():
    values = np.cumsum(np.random.default_rng(0).standard_normal(300))
    alpha, beta, _ = anchors.SMOOTHINGS["trend"]
    model = ExponentialSmoothing(values, trend="add", damped_trend=True, initialization_method="heuristic")
    theirs = model.fit(alpha, beta / alpha, damping_trend=anchors.DAMPING, optimized=False).forecast(5)[-1]
    assert dict(anchors.anchors(values, values, 5, []))["smoothing_trend"][-1] == pytest.approx(theirs)


@pytest.mark.parametrize("slope", [1.0, -0.3])
def test_a_straight_line_is_followed(slope):
    assert (scored(5 + slope * np.arange(200), "D", horizons=[1, 7])["rel_mae"] < 0.05).all()


def test_the_season_is_used_on_three_years_of_months():
    rng = np.random.default_rng(0)
    sales = 100 + np.tile(15 * rng.standard_normal(12), 3) + rng.standard_normal(36)
    assert scored(sales, "MS")["rel_mae"].item() < 0.35


def test_the_day_and_the_week_are_followed_at_once():
    rng, hours = np.random.default_rng(0), np.arange(24 * 7 * 14)
    load = 100 + 30 * np.sin(hours * np.pi / 12) * (hours // 24 % 7 < 5) + rng.standard_normal(len(hours))
    # The noise alone has a mean absolute error of 0.8.
    assert (scored(load, "h", horizons=[3, 30])["mae"] < 1.25).all()


def test_a_month_with_more_weekdays_is_foreseen():
    months = pd.date_range("2001-01-01", periods=161, freq="MS").to_numpy("datetime64[D]")
    sales = 10.0 * np.busday_count(months[:-1], months[1:]) + np.random.default_rng(0).standard_normal(160)
    with_calendar, without = (
        scored(sales, "MS", features={"calendar": on})["mae"].item() for on in (True, False)
    )
    assert with_calendar < 0.7 * without


def test_a_random_walk_stays_with_naive():
    walk = 1000 + np.cumsum(np.random.default_rng(0).standard_normal(1600))
    assert scored(walk, "B", refit_every=100)["rel_mae"].item() < 1.01


def test_the_members_weights_are_given_and_go_to_what_works():
    result = run({"a": driven(500)}, "a.y", methods=["auto", "ols"])
    refits, names = of(result, "auto", "refits"), [f"{member}_weight" for member in MEMBERS]
    np.testing.assert_allclose(refits[["naive_weight", *names]].sum(axis=1), 1)
    assert refits["naive_weight"].max() < 0.1
    assert of(result, "ols", "refits")[names].isna().all(axis=None)
    assert "a.x_lag1" in set(of(result, "auto", "selections").query("selected")["predictor"])


@pytest.mark.parametrize("transform", ["level", "change", "log_change"])
def test_every_scale_gives_a_sound_forecast(transform):
    values = 50 + 10 * (np.arange(400) % 7 == 0) + persistent(np.random.default_rng(0), 400, 0.5)
    scores = scored(values, "D", transform=transform, refit_every=100).iloc[0]
    assert scores["mae"] < 1.0 and not scores["fallbacks"]
