"""Exponential smoothing, against statsmodels used directly and on series whose future is known."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from steadycast.forecasters.ets import ETS, Form, estimate
from tests.walkforward.test_no_look_ahead import HOUR, assert_unmoved, city
from tests.worlds import of, persistent, run

STEPS = np.array([1, 3, 12])


def known(values, season=None, freq="MS", steps=STEPS):
    series = pd.Series(values, pd.date_range("2001-01-01", periods=len(values), freq=freq), float)
    return SimpleNamespace(values=series, season=season, last=series.iloc[-1], steps_ahead=steps)


def fitted(history):
    forecaster = ETS()
    forecaster.fit([history])
    return forecaster


def forecast(*arguments, **settings):
    history = known(*arguments, **settings)
    return fitted(history).predict(history)


def noise(rows, seed=0):
    return np.random.default_rng(seed).standard_normal(rows)


def wave(rows, period):
    return np.sin(2 * np.pi * np.arange(rows) / period)


@pytest.mark.parametrize("trend", ["none", "damped", "linear"])
def test_estimates_and_forecasts_match_statsmodels(trend):
    values = pd.Series(50 + np.cumsum(0.3 * persistent(np.random.default_rng(1), 300, 0.9)) + noise(300))
    model = ETSModel(values, trend=None if trend == "none" else "add", damped_trend=trend == "damped")
    theirs, ours = model.fit(disp=False), estimate(values.to_numpy(), Form(trend), 1)
    assert ours.aicc == pytest.approx(theirs.aicc, abs=0.1)
    assert ours.alpha == pytest.approx(theirs.smoothing_level, abs=0.01)
    expected = theirs.forecast(12).to_numpy()[STEPS - 1]
    np.testing.assert_allclose(ours.forecast(values.to_numpy(), STEPS), expected, atol=0.05)


def test_new_values_update_the_state_as_statsmodels_does_with_the_parameters_held():
    values = np.arange(130) + np.linspace(3, 15, 130) * wave(130, 12) + noise(130) - 9
    forecaster = fitted(known(values[:120], 12))
    (ours,) = forecaster.smoothers_
    assert ours.form == Form("linear", 12, changing=True) and ours.gamma > 0.1
    state = {"initial_level": ours.level, "initial_trend": ours.slope, "initial_seasonal": ours.pattern}
    model = ETSModel(
        pd.Series(values), "add", "add", False, "add", 12, initialization_method="known", **state
    )
    expected = model.smooth([ours.alpha, ours.beta, ours.gamma]).forecast(12).to_numpy()[STEPS - 1]
    np.testing.assert_allclose(forecaster.predict(known(values, 12)), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("values", "form"),
    [
        (noise(120), Form()),
        (np.arange(120) + noise(120) - 9, Form("linear")),
        (5 * wave(36, 12) + noise(36), Form("none", 12)),
        (np.exp(0.02 * np.arange(120) + 0.3 * wave(120, 12) + 0.03 * noise(120)), Form("linear", 12, True)),
    ],
)
def test_the_form_that_made_the_series_is_chosen(values, form):
    assert fitted(known(values, 12)).smoothers_[0].form in (form, replace(form, changing=True))


@pytest.mark.parametrize("rows", [8, 60])
@pytest.mark.parametrize(("start", "slope"), [(10, 2), (30, -1), (1e9, 0.5), (0, 1e-9)])
def test_a_straight_line_is_followed_across_gaps(rows, start, slope):
    values = start + slope * np.arange(rows, dtype=float)
    values[3:-3:4] = np.nan
    np.testing.assert_allclose((forecast(values, 12) - values[-1]) / slope, STEPS, rtol=1e-5)


@pytest.mark.parametrize("values", [[4], [1, 9, 2], [7] * 40, [0] * 40, [np.nan] * 30 + [1, 2]])
def test_a_short_or_constant_series_gives_its_last_value(values):
    assert (forecast(values, 12) == values[-1]).all()


@pytest.mark.parametrize(("season", "freq"), [(52, "W"), (96, "15min"), (288, "5min")])
def test_a_long_season_is_used_despite_gaps(season, freq):
    rows, steps = 5 * season, np.array([1, season // 4, season])
    truth = 10 * wave(rows + season, season)
    values = truth[:rows] + 0.3 * noise(rows)
    values[season : season + season // 2] = values[5:-1:11] = np.nan
    np.testing.assert_allclose(forecast(values, season, freq, steps), truth[rows - 1 + steps], atol=1)


def test_hourly_data_get_the_weekend():
    hours = np.arange(24 * 27)
    truth = 20 + np.where(hours // 24 % 7 < 5, 10, 1) * wave(len(hours), 24)
    friday_night = known(truth[: 24 * 26] + 0.2 * noise(24 * 26), 24, "h", np.array([7]))
    assert fitted(friday_night).predict(friday_night) == pytest.approx(21, abs=0.6)


def test_a_zero_after_a_fit_on_logarithms_still_gets_a_forecast():
    values = np.exp(0.03 * np.arange(100) + 0.1 * noise(100))
    forecaster = fitted(known(values))
    assert forecaster.smoothers_[0].form.logs
    forecasts = forecaster.predict(known([*values, 0]))
    assert (forecasts > 0).all() and (forecasts < 2 * values.max()).all()


def test_a_split_between_refits_only_changes_the_units():
    values = 100 + np.arange(70) + 9 * wave(70, 12) + noise(70)
    forecaster = fitted(known(values[:60], 12))
    np.testing.assert_allclose(
        forecaster.predict(known(values / 4, 12)), forecaster.predict(known(values, 12)) / 4
    )


@pytest.mark.parametrize(
    "values",
    [
        np.append(1 + 0.01 * noise(30), [3, 30, 900]),
        np.where(noise(80) > 1.2, 40, 0),
        np.exp(4 * noise(50)),
        np.append(np.zeros(40), 5),
        np.append(noise(6), [*[np.nan] * 60, 1]),
    ],
)
def test_a_wild_series_gets_no_absurd_forecast(values):
    assert np.abs(forecast(values, 12)).max() <= 5 * np.nanmax(np.abs(values))


def test_a_backtest_uses_the_season_on_three_years_of_months():
    frame = known(100 + 20 * wave(44, 12) + noise(44)).values.to_frame("y")
    rows = of(run({"a": frame}, "a.y", methods=["ets"], horizons=[3], test={"start": "2004-01-01"}), "ets")
    assert not rows["fallback"].any()
    assert (rows["forecast"] - rows["actual"]).abs().mean() < 2


def test_nothing_later_moves_a_forecast():
    world = city(delay=2)
    observed = world.frames["air"].dropna().index
    origin = observed[observed.isin(observed + 2 * HOUR)][-40]
    assert_unmoved(
        world, origin, methods=["ets", "ols"], refit_every=150, horizons=[1, 6], test={"start": "2021-04-02"}
    )
