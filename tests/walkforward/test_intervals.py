import numpy as np
import pandas as pd
import pytest

from benchmarks.examples import example
from steadycast import backtest
from steadycast.inference.conformal import adaptive_offsets, split_offsets
from tests.worlds import run


def test_split_conformal_takes_the_textbook_order_statistic():
    errors = np.random.default_rng(0).standard_normal(300)
    offsets = split_offsets(errors, np.arange(300), 0.9, 99, 150)
    expected = [np.sort(np.abs(errors[step - 99 : step]))[89] for step in range(150, 300)]
    np.testing.assert_allclose(offsets[:, 150:], [np.negative(expected), expected])


def test_adaptation_holds_coverage_where_a_fixed_quantile_loses_it():
    steps = np.arange(4000)
    scores = np.random.default_rng(0).standard_normal(4000) * np.exp(steps / 1000)
    adaptive, split = (
        np.mean((low <= scores)[1000:] & (scores <= high)[1000:])
        for low, high in (
            method(scores, steps, 0.8, 500, 1000) for method in (adaptive_offsets, split_offsets)
        )
    )
    assert split < 0.72
    assert adaptive == pytest.approx(0.8, abs=0.015)


def test_bounds_do_not_depend_on_where_the_walk_starts():
    scores, matured = np.random.default_rng(0).standard_t(3, 900), np.maximum(np.arange(900) - 4, 0)
    early = adaptive_offsets(scores, matured, 0.9, 100, 0)
    scores[:580] = 0
    np.testing.assert_array_equal(adaptive_offsets(scores, matured, 0.9, 100, 800)[:, 800:], early[:, 800:])


def test_few_errors_give_a_wide_interval_not_a_narrow_one():
    draws = np.random.default_rng(0).standard_normal((2000, 13))
    low, high = np.array([adaptive_offsets(d, np.arange(13), 0.99, 100, 12)[:, 12] for d in draws]).T
    assert np.isfinite(high - low).all()
    assert np.mean((low < draws[:, 12]) & (draws[:, 12] < high)) > 0.99


def test_widths_follow_volatility():
    sizes = np.where(np.arange(1500) // 250 % 2, 5.0, 1.0)
    walk = np.cumsum(sizes * np.random.default_rng(0).standard_normal(1500)) - 1000
    frame = pd.DataFrame({"y": walk}, pd.date_range("2015-01-01", periods=1500))
    rows = run({"a": frame}, "a.y", methods=["naive"]).forecasts
    wild = pd.Series(sizes > 1, frame.index)[rows["origin"]].to_numpy()
    assert (rows["upper"] - rows["lower"])[wild].mean() > 2 * (rows["upper"] - rows["lower"])[~wild].mean()
    assert rows["actual"].between(rows["lower"], rows["upper"])[wild].mean() > 0.82


@pytest.mark.parametrize("level", [0.8, 0.9, 0.95])
def test_coverage_through_the_crash_and_a_year_of_smog(shared, level):
    for study in (example("djia", methods=["naive"], horizons=[1, 5]), example("beijing", methods=["naive"])):
        coverage = backtest(study.model_copy(update={"level": level})).metrics["coverage"]
        assert (coverage - level).abs().max() < 0.02
