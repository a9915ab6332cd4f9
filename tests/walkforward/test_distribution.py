"""Paths, quantiles and probabilities."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import brier_score_loss, mean_pinball_loss

from benchmarks.examples import example
from steadycast import InputError, Study, backtest
from tests.worlds import PLAIN, driven, of, persistent, run

KEYS = ["target", "method", "origin", "time", "horizon"]
LEVELS = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]


def series(values, freq="D"):
    return {"a": pd.DataFrame({"y": values}, pd.date_range("2010-01-01", periods=len(values), freq=freq))}


@pytest.mark.parametrize(
    ("typed", "horizons"),
    [("1-3", (1, 2, 3)), (["1-2", 6], (1, 2, 6)), ("2-3, 1", (1, 2, 3)), (range(1, 3), (1, 2))],
)
def test_a_range_of_horizons_is_spelt_out(typed, horizons):
    assert Study(sources={"a": "a.csv"}, target="a.y", horizons=typed).horizons == horizons


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizons": "1-999999999999"}, "1,000 horizons at most"),
        ({"horizons": range(1, 10**12)}, "too long"),
        ({"horizons": "24-1"}, "write 1-24"),
        ({"horizons": "0-3"}, "horizons"),
        ({"horizons": "a day"}, "a range such as 1-24"),
        ({"quantiles": np.linspace(0.001, 0.999, 100)}, "99 at most"),
        ({"quantiles": [10, 90]}, "less than 1"),
        ({"thresholds": range(101)}, "100 at most"),
        ({"thresholds": [np.nan]}, "finite"),
        ({"test": {"every": 0}}, "test.every"),
    ],
)
def test_a_wrong_or_endless_list_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Study(sources={"a": "a.csv"}, target="a.y", **settings)


def test_every_thins_the_origins_and_changes_no_forecast():
    settings = {"methods": ["bpa+ols"], "horizons": "1-3", "features": PLAIN, "quantiles": 0.3}
    sparse, dense = (
        run({"a": driven()}, "a.y", test={"start": "2020-07-01", "every": every}, **settings)
        for every in (7, 1)
    )
    for _, rows in sparse.forecasts.groupby(["method", "horizon"]):
        assert list(rows["origin"]) == list(pd.date_range("2020-06-30", periods=len(rows), freq="7D"))
    for table in ("forecasts", "quantiles"):
        few, many = getattr(sparse, table), getattr(dense, table)
        pd.testing.assert_frame_equal(few, few[KEYS].merge(many))


def test_a_path_gets_one_verdict_where_no_horizon_has_enough_alone():
    hours = np.arange(2400)
    load = 100 + 1.2 * np.sin(hours * np.pi / 12) + np.random.default_rng(0).standard_normal(len(hours))
    test = {"start": "2010-02-20", "every": 24}
    result = run(
        series(load, "h"),
        "a.y",
        methods=["ols"],
        features=PLAIN | {"calendar": True},
        horizons="1-24",
        test=test,
    )
    errors = (
        (result.forecasts["actual"] - result.forecasts["forecast"]).abs().groupby(result.forecasts["method"])
    )
    path = of(result, "ols", "paths").iloc[0]
    assert path["rel_mae"] == pytest.approx(errors.sum()["ols"] / errors.sum()["naive"])
    assert (path["verdict"], path["horizons"]) == ("beats naive", 24)
    assert (of(result, "ols", "metrics")["verdict"] != "beats naive").any()


def test_a_path_of_a_random_walk_has_no_skill():
    walk = 500 + np.cumsum(np.random.default_rng(0).standard_normal(900))
    result = run(series(walk), "a.y", methods=["ols"], features=PLAIN, horizons="1-5", refit_every=50)
    assert of(result, "ols", "paths")["verdict"].item() in ("no evidence", "worse")


@pytest.fixture(scope="module")
def gaussian():
    """A series whose next value is normal, with 0.8 of the last as its mean and a deviation of 1."""
    values = persistent(np.random.default_rng(0), 3000, 0.8)
    settings = {"methods": ["ols"], "features": PLAIN, "refit_every": 100, "test": {"start": "2013-01-01"}}
    return run(series(values), "a.y", quantiles=LEVELS, thresholds=[-1, 0.5], **settings), run(
        series(values), "a.y", **settings
    )


def test_quantiles_and_probabilities_are_near_the_true_ones(gaussian):
    result, _ = gaussian
    quantiles, chances = (
        of(result, "ols", t).merge(result.forecasts) for t in ("quantiles", "probabilities")
    )
    assert (quantiles["value"] - 0.8 * quantiles["last"] - norm.ppf(quantiles["quantile"])).abs().mean() < 0.2
    assert (
        chances["probability"] - norm.sf(chances["threshold"] - 0.8 * chances["last"])
    ).abs().mean() < 0.03


def test_the_losses_agree_with_scikit_learn(gaussian):
    result, _ = gaussian
    quantiles, chances = (
        of(result, "ols", t).merge(result.forecasts) for t in ("quantiles", "probabilities")
    )
    scores = of(result, "ols", "metrics").iloc[0]
    losses = [mean_pinball_loss(r["actual"], r["value"], alpha=q) for q, r in quantiles.groupby("quantile")]
    assert scores["pinball"] == pytest.approx(np.mean(losses))
    assert scores["brier"] == pytest.approx(
        brier_score_loss(chances["actual"] > chances["threshold"], chances["probability"])
    )


def test_asking_for_a_distribution_changes_no_forecast_and_it_agrees_with_the_interval(gaussian):
    result, plain = gaussian
    pd.testing.assert_frame_equal(result.forecasts, plain.forecasts)
    assert plain.quantiles.empty and plain.probabilities.empty and plain.metrics["pinball"].isna().all()
    for level, bound in ((0.05, "lower"), (0.95, "upper")):
        np.testing.assert_allclose(
            result.quantiles.loc[result.quantiles["quantile"] == level, "value"], result.forecasts[bound]
        )


AWKWARD = {
    "sparse": lambda rng: rng.integers(1, 20, 900) * (rng.random(900) < 0.07),
    "skewed": lambda rng: np.exp(persistent(rng, 900, 0.8)),
    "short": lambda rng: 10 + rng.standard_normal(30),
    "constant": lambda rng: np.zeros(100),
}


@pytest.mark.parametrize("interval", ["adaptive", "shorth"])
@pytest.mark.parametrize("kind", AWKWARD)
def test_quantiles_never_cross_and_chances_fall_as_the_threshold_rises(kind, interval):
    settings = {"quantiles": [0.001, *np.arange(1, 50) / 50, 0.999], "thresholds": [-1, 0, 0.5, 3, 10, 1e9]}
    values = AWKWARD[kind](np.random.default_rng(0))
    result = run(
        series(values), "a.y", methods=["ols"], features=PLAIN, refit_every=50, interval=interval, **settings
    )
    assert (result.quantiles.groupby(KEYS)["value"].diff().dropna() >= 0).all()
    assert (result.quantiles["value"] >= 0).all()
    chances = result.probabilities
    assert (chances.groupby(KEYS)["probability"].diff().dropna() <= 0).all()
    assert chances["probability"].between(0, 1).all()
    assert (chances.query("threshold == -1")["probability"] == 1).all()
    assert (chances.query("threshold == 1e9")["probability"] < 1e-6).all()


def test_the_upper_bound_of_sparse_sales_stays_near_the_largest_sale():
    sales = AWKWARD["sparse"](np.random.default_rng(1))
    rows = of(run(series(sales), "a.y", refit_every=50, horizons=[1, 7]), "auto")
    assert rows["upper"].max() < 1.5 * sales.max()
    assert rows["actual"].between(rows["lower"], rows["upper"]).mean() > 0.88


def test_two_months_of_hours_give_intervals_as_wide_as_the_errors_need():
    load = (
        100 + 30 * np.sin(np.arange(1500) * np.pi / 12) + 2 * persistent(np.random.default_rng(0), 1500, 0.5)
    )
    rows = of(run(series(load, "h"), "a.y", horizons=12), "auto")
    assert (rows["upper"] - rows["lower"]).mean() < 1.5 * 2 * (
        rows["forecast"] - rows["actual"]
    ).abs().quantile(0.9)


@pytest.mark.parametrize("city", ["beijing", "shanghai"])
def test_a_year_of_smog_is_calibrated_and_beats_a_logistic_regression(shared, city):
    result = backtest(example(city, methods=["bpa+ols"], horizons=[1, 24], quantiles=LEVELS, thresholds=75))
    scored = of(result, "bpa+ols").dropna()
    rows = result.quantiles.merge(scored)
    below = (rows["actual"] <= rows["value"]) - rows["quantile"]
    assert below.groupby([rows["horizon"], rows["quantile"]]).mean().abs().max() < 0.02
    assert (scored["lower"] > 0).all()
    for _, rows in result.probabilities.merge(scored).groupby("horizon"):
        passed, last = rows["actual"] > 75, rows[["last"]]
        in_hindsight = LogisticRegression().fit(last, passed).predict_proba(last)[:, 1]
        assert brier_score_loss(passed, rows["probability"]) < brier_score_loss(passed, in_hindsight)
