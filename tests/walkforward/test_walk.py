import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from benchmarks.examples import example
from steadycast import backtest
from steadycast.inference.shorth import d_corrected_interval, frey_interval
from steadycast.models import LSSVR
from steadycast.selectors import WRFE
from steadycast.walkforward import walk
from tests.worlds import PLAIN, bars, driven, of, persistent, run

TEST = {"start": "2020-07-01", "end": "2020-08-15"}


def slow_walk(frame, horizon, window, refit_every, transform):
    """OLS on two lags, written with pandas and scikit-learn."""
    y, x = frame["y"], frame["x"]
    series = np.log(y) if transform == "log_change" else y
    own = [series, series.shift()] if transform == "level" else [series, series.diff(), series.diff().shift()]
    inputs = [x, x.shift()] if transform == "level" else [x, x.shift(), x.diff().shift()]
    X = pd.concat(own + inputs, axis=1).to_numpy()
    goal = series.shift(-horizon) - (0 if transform == "level" else series)
    times = np.flatnonzero((frame.index >= TEST["start"]) & (frame.index <= TEST["end"]))
    forecasts = []
    for count, origin in enumerate(times - horizon):
        if count == 0 or (refit_every != "never" and count % refit_every == 0):
            rows = np.flatnonzero(np.isfinite(X[:, : len(own)]).all(axis=1)[: origin - horizon + 1])
            rows = rows if window == "expanding" else rows[-window:]
            model = LinearRegression().fit(X[rows], goal.iloc[rows])
        forecasts.append(model.predict(X[[origin]])[0] + (0 if transform == "level" else series.iloc[origin]))
    return np.exp(forecasts) if transform == "log_change" else np.array(forecasts)


@pytest.mark.parametrize("transform", ["level", "change", "log_change"])
@pytest.mark.parametrize(("window", "refit_every"), [(60, 1), ("expanding", 7), (100, "never")])
def test_the_walk_equals_a_slow_one(transform, window, refit_every):
    frame = driven()[["y", "x"]]
    settings = {"window": window, "refit_every": refit_every, "transform": transform}
    methods = [{"method": "ols", "safeguards": False}]
    result = run({"a": frame}, "a.y", methods=methods, horizons=[1, 4], test=TEST, features=PLAIN, **settings)
    for horizon, rows in of(result, "ols").groupby("horizon"):
        np.testing.assert_allclose(rows["forecast"], slow_walk(frame, horizon, **settings), rtol=1e-8)
        assert (rows["time"] - rows["origin"] == pd.Timedelta(days=horizon)).all()
        np.testing.assert_array_equal(rows["actual"], frame["y"][rows["time"]])
        np.testing.assert_array_equal(rows["last"], frame["y"][rows["origin"]])


def test_metrics_follow_their_definitions():
    frame = driven()
    frame.loc["2020-07-10", "y"], frame.loc["2020-07-20", "y"] = 0, np.nan
    result = run({"a": frame}, "a.y", methods=["ols"], window=80, test=TEST, features=PLAIN)
    rows, (naive, scores) = of(result, "ols").dropna(), result.metrics.to_dict("records")
    error = (rows["forecast"] - rows["actual"]).abs()
    expected = {
        "n": 44,  # of 46 days, one has no outcome and one no origin
        "da": ((rows["forecast"] - rows["last"]) * (rows["actual"] - rows["last"]) > 0).mean(),
        "mape": (error / rows["actual"])[rows["actual"] != 0].mean(),
        "mape_skipped": 1,
        "mae": error.mean(),
        "rmse": np.sqrt((error**2).mean()),
        "rel_mae": error.mean() / (rows["last"] - rows["actual"]).abs().mean(),
        "coverage": rows["actual"].between(rows["lower"], rows["upper"]).mean(),
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected)
    assert np.isnan(naive["da"])
    assert (naive["n"], naive["rel_mae"]) == (44, 1)


def test_results_do_not_depend_on_batches_or_threads(monkeypatch):
    methods = ["auto", "bpa+ols", {"method": "lasso+ols", "steady": True}]
    settings = {"methods": methods, "window": 80, "refit_every": 2, "test": TEST, "features": PLAIN}
    usual = run({"a": driven(noise=3)}, "a.y", **settings)
    monkeypatch.setattr(walk, "BATCH_SECONDS", 1e-3)
    monkeypatch.setenv("STEADYCAST_THREADS", "1")
    piecemeal = run({"a": driven(noise=3)}, "a.y", **settings)
    pd.testing.assert_frame_equal(usual.forecasts, piecemeal.forecasts, check_exact=True)
    pd.testing.assert_frame_equal(usual.selections, piecemeal.selections, check_exact=True)
    reseeded = run({"a": driven(noise=3)}, "a.y", seed=1, **settings)
    assert not usual.selections["score"].equals(reseeded.selections["score"])


def test_a_real_driver_is_found_and_a_random_walk_is_left_to_naive():
    settings = {"methods": ["bpa+ols", "auto"], "window": 200, "refit_every": 20, "features": PLAIN}
    found = run({"a": driven(600)}, "a.y", **settings)
    assert list(found.metrics["verdict"]) == ["baseline", "beats naive", "beats naive"]
    assert found.metrics["rel_mae"][1:].max() < 1.1 * 0.3 / np.hypot(1, 0.3)
    assert found.selections.query("predictor == 'a.x_lag1'")["selected"].all()
    walk = run({"a": driven(600)[["y", "z"]]}, "a.y", **settings)
    assert "beats naive" not in set(walk.metrics["verdict"])
    empty = of(walk, "bpa+ols", "refits").query("predictors == 0")["origin"]
    rows = of(walk, "bpa+ols").merge(empty)
    assert len(rows) > 10
    assert rows["forecast"].equals(rows["last"])


def test_wrfe_hands_its_weights_to_the_model():
    frame = driven(noise=1)
    features = PLAIN | {"lags": 1, "exogenous_lags": 2}
    test = {"start": "2020-07-01", "end": "2020-07-01"}
    result = run(
        {"a": frame},
        "a.y",
        methods=["wrfe+lssvr"],
        window=60,
        test=test,
        features=features,
        transform="level",
        safeguards=False,
    )
    X = pd.concat([frame["y"], frame["x"], frame["x"].shift(), frame["z"], frame["z"].shift()], axis=1)
    X, y = X[:"2020-06-30"].to_numpy(), frame["y"].shift(-1)[:"2020-06-29"][-60:]
    selector = WRFE().fit(X[-61:-1], y)
    kept, weights = X[:, selector.support_], selector.weights_[selector.support_]
    assert weights.min() < 1
    expected = LSSVR(weights=weights).fit(kept[-61:-1], y).predict(kept[-1:])
    np.testing.assert_allclose(of(result, "wrfe+lssvr")["forecast"], expected, rtol=1e-9)


def test_seasonal_naive_repeats_the_newest_known_turn():
    frame = driven(freq="h")
    rows = of(run({"a": frame}, "a.y", methods=["seasonal_naive"], horizons=[1, 24, 30]), "seasonal_naive")
    back = pd.to_timedelta(np.where(rows["horizon"] > 24, 48, 24), "h")
    np.testing.assert_array_equal(rows["forecast"], frame["y"][rows["time"] - back])


class Fragile(LinearRegression):
    def fit(self, X, y):
        if y[-1] > 0:
            raise RuntimeError("cannot fit a rise")
        return super().fit(X, y)


def test_a_failing_window_falls_back_to_naive_and_is_counted(monkeypatch):
    monkeypatch.setattr("sklearn.linear_model.Fragile", Fragile, raising=False)
    frame, name = driven(), "sklearn.linear_model.Fragile"
    result = run({"a": frame}, "a.y", methods=[name], window=50, refit_every=1, test=TEST, features=PLAIN)
    rows = of(result, name)
    rose = (frame["y"].diff()[rows["origin"]] > 0).to_numpy()
    np.testing.assert_array_equal(rows["forecast"] == rows["last"], rose)
    assert of(result, name, "metrics")["fallbacks"][0] == rose.sum()
    assert any(note.warning and "cannot fit a rise" in note.message for note in result.notes)


def test_the_d_corrected_interval_comes_from_the_windows_residuals():
    frame, test = driven()[["y"]], {"start": "2020-07-01", "end": "2020-07-01"}
    settings = {
        "window": 100,
        "transform": "level",
        "interval": "d_corrected",
        "features": PLAIN | {"lags": 1},
    }
    row = of(run({"a": frame}, "a.y", methods=["ols"], test=test, **settings), "ols").iloc[0]
    values = frame["y"][:"2020-06-30"].to_numpy()[-101:]
    residuals = values[1:] - np.polyval(np.polyfit(values[:-1], values[1:], 1), values[:-1])
    expected = d_corrected_interval(residuals, 0.9, 2)
    assert (row["lower"] - row["forecast"], row["upper"] - row["forecast"]) == pytest.approx(expected)


def test_the_naive_forecast_gets_a_residual_interval_from_its_own_errors():
    frame, test = driven(), {"start": "2020-07-01", "end": "2020-07-01"}
    settings = {"window": 100, "transform": "change", "interval": "shorth", "test": test}
    result = run({"a": frame}, "a.y", methods=["ols"], **settings)
    row = of(result, "naive").iloc[0]
    expected = frey_interval(frame["y"][:"2020-06-30"].diff().to_numpy()[-100:], 0.9)
    assert (row["lower"] - row["last"], row["upper"] - row["last"]) == pytest.approx(expected)
    assert not result.metrics["fallbacks"].any()


def test_too_few_residuals_borrow_the_adaptive_interval_with_a_warning():
    settings = {
        "methods": ["ols"],
        "window": 12,
        "level": 0.95,
        "test": TEST,
        "features": PLAIN | {"lags": 1},
    }
    short, adaptive = (
        run({"a": driven()[["y"]]}, "a.y", interval=i, **settings) for i in ("shorth", "adaptive")
    )
    pd.testing.assert_frame_equal(short.forecasts, adaptive.forecasts)
    assert any(note.warning and "too few residuals" in note.message for note in short.notes)


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        (lambda shocks: 100 * np.exp(np.cumsum(0.05 * shocks)), "log_change"),
        (lambda shocks: np.cumsum(shocks) - 50, "change"),
        (lambda shocks: shocks, "level"),
    ],
)
def test_the_scale_is_chosen_from_the_window(values, scale):
    frame = driven(900).assign(y=values(np.random.default_rng(3).standard_normal(900)))
    assert set(run({"a": frame}, "a.y", methods=["ols"], window=600).refits["transform"]) == {scale}


@pytest.mark.parametrize(("turn", "scale"), [(1, "log_change"), (-1, "change")])
def test_where_logs_fit_no_better_a_series_that_may_cross_zero_is_not_logged(turn, scale):
    """Both series move in proportion to the root of their level; only one thins out towards zero."""
    slow = np.abs(np.sin(np.arange(900) * np.pi / 300)) ** 0.7
    level = 17 - turn * 10 * (2 * slow - 1)
    frame = driven(900).assign(y=level + 0.1 * np.sqrt(level) * np.random.default_rng(0).standard_normal(900))
    assert set(run({"a": frame}, "a.y", methods=["ols"], window=600).refits["transform"]) == {scale}


def test_forecasts_and_bounds_of_a_non_negative_series_stay_so():
    frame = bars()
    frame["rain"] = np.maximum(np.random.default_rng(0).standard_normal(len(frame)) - 0.5, 0)
    rows = run({"a": frame}, "a.rain", methods=["ols", "auto"], window=60).forecasts
    assert rows["lower"].min() == 0
    assert (rows["lower"] <= rows["forecast"]).all()
    assert (rows["forecast"] <= rows["upper"]).all()
    assert np.isfinite(rows["upper"]).all()


def test_an_odd_negative_reading_leaves_a_concentration_non_negative_but_a_frost_does_not():
    rng = np.random.default_rng(0)
    smog, warmth = 30 * np.exp(0.4 * persistent(rng, 900, 0.9)), 12 + 2 * persistent(rng, 900, 0.9)
    smog[400], warmth[400], warmth[-20:] = -5, -1, np.tile([4.0, 0.5], 10)
    frame = driven(900).assign(smog=smog, warmth=warmth)
    result = run({"a": frame}, ["a.smog", "a.warmth"], methods=["ols"], window=600, horizons=[5])
    lowest = result.forecasts.groupby("target")["lower"].min()
    assert lowest["a.smog"] >= 0 and lowest["a.warmth"] < 0
    scales = result.refits.groupby("target")["transform"].agg(set)
    assert list(scales) == [{"log_change"}, {"change"}]


def test_december_2008(shared):
    features = {"lags": 3, "exogenous_lags": 3, "indicators": False, "calendar": False}
    methods = [{"method": "ols", "name": str(i), "features": {"inputs": i}} for i in ([], ["vix"])]
    settings = {"window": 192, "refit_every": "never", "transform": "level", "features": features}
    test = {"start": "2008-12-01", "end": "2008-12-19"}
    metrics = backtest(example("djia", target="djia.close", methods=methods, test=test, **settings)).metrics
    assert list((100 * metrics["mape"]).round(3)) == [2.526, 2.152, 1.961]
    assert list((15 * metrics["da"][1:]).round()) == [7, 10]


def test_a_skilful_models_intervals_are_not_widened_by_the_naive_errors_before_it():
    settings = {"window": 200, "refit_every": 10, "features": PLAIN, "test": {"start": "2020-07-25"}}
    runs = [run({"a": driven(400, seed)}, "a.y", methods=["ols"], **settings) for seed in range(8)]
    assert np.mean([result.metrics["coverage"][1] for result in runs]) == pytest.approx(0.9, abs=0.02)
