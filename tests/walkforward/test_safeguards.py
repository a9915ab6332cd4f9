"""One bad reading must spoil neither the forecast made from it nor those after it."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

from steadycast import InputError
from steadycast.features.outliers import tame
from steadycast.models import LSSVR, OLS
from steadycast.selectors import BPA, WRFE
from tests.worlds import PLAIN, driven, of, persistent, run

METHODS = ["auto", "bpa+ols", "ols", "lasso", "wrfe+lssvr", "sklearn.linear_model.LinearRegression"]
QUICK = {"methods": METHODS, "refit_every": 40, "features": PLAIN, "test": {"start": "2021-12-01"}}
BAD_DAY = 400


def windy(rows=560):
    rng = np.random.default_rng(0)
    wind = persistent(rng, rows, 0.7)
    columns = {"y": 100 + 3 * np.roll(wind, 1) + persistent(rng, rows, 0.5), "x": 20 + wind}
    return pd.DataFrame(columns, pd.date_range("2021-01-01", periods=rows))


def later_errors(result, day):
    rows = result.forecasts[result.forecasts["origin"] > day]
    return (rows["forecast"] - rows["actual"]).abs().groupby(rows["method"]).mean()


@pytest.fixture(scope="module")
def clean():
    return run({"d": windy()}, "d.y", **QUICK)


@pytest.mark.parametrize(
    ("column", "reading", "days"),
    [("x", 6553.5, 1), ("x", -812, 3), ("y", 35000, 1), ("y", 35000, 3), ("y", 0, 1)],
)
def test_a_spike_is_named_and_spoils_nothing(clean, column, reading, days):
    data = windy()
    day = data.index[BAD_DAY]
    data.loc[data.index[BAD_DAY : BAD_DAY + days], column] = reading
    result = run({"d": data}, "d.y", **QUICK)
    assert result.forecasts.query("method != 'naive'")["forecast"].between(75, 125).all()
    after = day + pd.Timedelta(days=5)
    assert (later_errors(result, after) < 1.1 * later_errors(clean, after)).all()
    assert any(f"d.{column}" in n.message and "2022-02-05" in n.message and n.warning for n in result.notes)
    scored = of(result, "auto").set_index("time")["actual"]
    assert scored[day] == data["y"].iloc[BAD_DAY]
    assert of(result, "naive").set_index("origin")["forecast"][day] == data["y"].iloc[BAD_DAY]


def test_clean_readings_get_no_note(clean):
    assert not [note for note in clean.notes if "spike" in note.message or "split" in note.message]


def test_without_safeguards_the_spike_throws_the_forecast():
    data = windy()
    data.iloc[BAD_DAY, 1] = 6553.5
    result = run({"d": data}, "d.y", **QUICK | {"methods": ["ols"], "safeguards": False})
    assert of(result, "ols")["forecast"].max() > 1000


@pytest.mark.parametrize("ratio", [1 / 2, 1 / 20, 10])
def test_after_a_split_forecasts_are_those_of_the_adjusted_price_in_the_new_units(ratio):
    adjusted = driven(560).set_axis(windy().index)
    adjusted.iloc[BAD_DAY, 0] = adjusted.iloc[
        BAD_DAY - 1, 0
    ]  # the day's own move cannot be told from the split
    quoted, day = adjusted.copy(), adjusted.index[BAD_DAY]
    quoted.loc[day:, "y"] *= ratio
    settings = QUICK | {"methods": ["bpa+ols"]}
    result, right = (run({"d": data}, "d.y", **settings) for data in (quoted, adjusted))
    ours, theirs = (of(r, "bpa+ols").set_index("origin").loc[day:] for r in (result, right))
    for name in ("forecast", "lower", "upper"):
        np.testing.assert_allclose(ours[name], ratio * theirs[name], rtol=1e-6)
    assert any("split" in note.message and "2022-02-05" in note.message for note in result.notes)


@pytest.mark.parametrize("seed", range(5))
def test_taming_reads_the_past_only(seed):
    rng = np.random.default_rng(seed)
    values = 100 * np.exp(np.cumsum(0.002 + 0.01 * rng.standard_normal(400)))
    values[150:] /= 3
    values[[90, 200, 201, 300]] = 1e6, -50, -60, 1e5
    values[rng.choice(80, 10)] = np.nan
    whole = tame(values)
    assert whole.splits.tolist() == [150] and whole.spikes.tolist() == [90, 200, 201, 300]
    for end in (0, 1, 91, 150, 151, 201, *rng.integers(2, 400, 20)):
        np.testing.assert_array_equal(tame(values[:end]).values, whole.values[:end])


def test_an_early_spike_is_found_and_hides_no_later_one():
    for early, found in ((6, [6, 300]), (1, [300])):
        values = windy()["y"].to_numpy(copy=True)
        values[[early, 300]] = 35000
        assert tame(values).spikes.tolist() == found


def test_a_targets_new_level_is_believed_at_its_second_reading():
    values = windy()["y"].to_numpy() + 200 * (np.arange(560) >= BAD_DAY)
    assert tame(values, longest_run=1).spikes.tolist() == [BAD_DAY]


def test_heavy_tails_flags_and_growth_are_left_alone():
    rng = np.random.default_rng(0)
    skewed, flags = np.exp(0.5 * persistent(rng, 3000, 0.8)), 1.0 * (rng.random(3000) < 0.01)
    for values in (skewed, flags, 1.05 ** np.arange(300), np.cumsum(rng.standard_t(4, 3000))):
        np.testing.assert_array_equal(tame(values).values, values)


def test_real_weather_has_no_splits_and_few_spikes(shared):
    weather = pd.read_csv(shared / "air" / "shanghai.csv")[
        ["DEWP", "HUMI", "PRES", "TEMP", "Iws", "precipitation"]
    ]
    for _, readings in weather.items():
        tamed = tame(readings.to_numpy(float))
        assert not len(tamed.splits) and len(tamed.spikes) < 20


def test_a_cycle_that_many_candidates_carry_is_not_lost_among_them():
    times = pd.date_range("2024-01-01", periods=3000, freq="h")
    load = 100 + 30 * np.sin(times.hour * np.pi / 12) + 2 * persistent(np.random.default_rng(0), 3000, 0.5)
    result = run({"d": pd.DataFrame({"y": load}, times)}, "d.y", horizons=[12], methods=["bpa+ols"])
    assert of(result, "bpa+ols", "metrics")["rel_mae"].item() < 0.07


def test_one_of_several_near_copies_is_kept():
    rng = np.random.default_rng(0)
    signal = rng.standard_normal(400)
    X = np.column_stack(
        [signal[:, None] + 1e-3 * rng.standard_normal((400, 6)), rng.standard_normal((400, 9))]
    )
    y = signal + 0.05 * rng.standard_normal(400)
    assert not BPA(ridge=0).fit(X, y).support_[:6].any()
    kept = BPA(ridge=0, safeguards=True).fit(X, y).support_
    assert kept[:6].sum() == 1


def test_a_kernel_method_on_a_random_walk_stays_near_naive_and_says_that_it_screened():
    rng = np.random.default_rng(0)
    columns = 100 + np.cumsum(rng.standard_normal((700, 8)), axis=0)
    data = pd.DataFrame(columns, pd.date_range("2020-01-01", periods=700), list("yabcdefg"))
    result = run({"d": data}, "d.y", methods=["wrfe+lssvr"], window=60, refit_every=20)
    assert of(result, "wrfe+lssvr", "metrics")["rel_mae"].item() < 1.02
    assert result.refits["predictors"].max() <= 12
    assert any("screened to 12" in note.message for note in result.notes)


def test_the_screen_keeps_the_signal():
    X = np.random.default_rng(0).standard_normal((100, 300))
    assert WRFE(safeguards=True).fit(X, X[:, 7] - X[:, 250]).get_support(indices=True).tolist() == [7, 250]


def test_a_guarded_svr_neither_extrapolates_nor_fits_noise():
    rng = np.random.default_rng(0)
    X = rng.random((60, 1))
    line = LSSVR(safeguards=True).fit(X, X[:, 0])
    assert line.predict([[50.0]]) == line.predict([[X.max()]]) == pytest.approx(X.max(), abs=0.01)
    wavy = np.sin(25 * X[:, 0])
    assert LSSVR(safeguards=True, unexplained=1.0).fit(X, wavy).dof_ < LSSVR().fit(X, wavy).dof_ / 2


def test_row_weights_agree_with_statsmodels():
    rng = np.random.default_rng(0)
    X, y, weights = 50 + rng.standard_normal((80, 4)), rng.standard_normal(80), rng.random(80)
    ours, theirs = OLS(row_weights=weights).fit(X, y), sm.WLS(y, sm.add_constant(X), weights).fit()
    np.testing.assert_allclose([ours.intercept_, *ours.coef_], theirs.params, rtol=1e-8)


def test_sales_that_stop_at_weekends_are_never_forecast_below_zero():
    days = pd.date_range("2021-01-01", periods=700)
    sales = (100 + 5 * lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal(700))) * (
        days.day_of_week < 5
    )
    rows = run({"d": pd.DataFrame({"y": sales}, days)}, "d.y", refit_every=50).forecasts
    assert ((rows["lower"] >= 0) & (rows["lower"] <= rows["forecast"])).all()


@pytest.mark.parametrize(("target", "value"), [("d.*", 0.0), ("d.idle", 0.0), ("d.*", 4.0)])
def test_a_constant_item_is_forecast_as_it_stands(target, value):
    columns = {"busy": np.random.default_rng(0).poisson(9, 120), "idle": value}
    data = pd.DataFrame(columns, pd.date_range("2021-01-01", periods=120))
    result = run({"d": data}, target, methods=["auto", "bpa+ols", "ols"], refit_every=30)
    rows = result.forecasts.query("target == 'd.idle'")
    assert len(rows) and (rows[["forecast", "lower", "upper"]] == value).all(axis=None)
    assert any("d.idle has always been" in note.message and note.warning for note in result.notes)


def test_eighteen_months_are_enough_and_advice_on_lags_works():
    values = 100 + persistent(np.random.default_rng(0), 18, 0.8)
    data = {"d": pd.DataFrame({"y": values}, pd.date_range("2023-01-01", periods=18, freq="MS"))}
    assert of(run(data, "d.y"), "auto")["forecast"].between(90, 110).sum() >= 5
    with pytest.raises(InputError, match="lags: 6"):
        run(data, "d.y", features={"lags": 12})
    assert len(run(data, "d.y", features={"lags": 6}).forecasts)


def test_an_input_named_like_a_derived_candidate_is_not_lost():
    data = driven().rename(columns={"z": "temp", "x": "temp_change"})
    result = run({"d": data}, "d.y", methods=["bpa+ols"], features=PLAIN, refit_every=50)
    assert {"d.temp_change_lag1", "d.(temp)_change_lag1"} <= set(result.selections["predictor"])
    assert of(result, "bpa+ols", "metrics")["rel_mae"].item() < 0.5


def test_the_validation_interval_covers_on_noise_after_a_greedy_selection():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        rng.standard_normal((2600, 41)), pd.date_range("2010-01-01", periods=2600)
    ).add_prefix("c")
    method = {"method": "forward", "params": {"forward": {"size": 15}}, "interval": "validation"}
    features = PLAIN | {"exogenous_lags": 1}
    settings = {"window": 100, "refit_every": 10, "test": {"start": "2010-06-01"}, "safeguards": False}
    result = run({"d": data}, "d.c0", methods=[method], transform="level", features=features, **settings)
    # Frey's correction makes it a little wide. The sampling error of the coverage is about 0.008.
    assert 0.885 < of(result, "forward", "metrics")["coverage"].item() < 0.96
