"""The return and the volatility of a price table."""

import numpy as np
import pandas as pd
import pytest

from steadycast import Study
from steadycast.features.indicators import compute
from tests.worlds import bars, candidates_of, of, run


def test_volatility_recovers_that_of_a_simulated_price():
    days, ticks, sigma = 2000, 2000, 0.02
    moves = np.random.default_rng(0).normal(0, sigma / np.sqrt(ticks), (days, ticks))
    paths = 100 * np.exp(np.cumsum(moves, axis=1))
    frame = pd.DataFrame(
        {"open": paths[:, 0], "high": paths.max(1), "low": paths.min(1), "close": paths[:, -1]}
    )
    ratios = compute(frame, "", "volatility") ** 2 / sigma**2
    # The mean has a standard error of 0.012, and ticks miss the true high and low, which costs about 0.04.
    assert ratios.mean() == pytest.approx(0.96, abs=0.036)
    assert 2 / ratios.var() > 6.5  # The efficiency is 7.4 times the squared return's; the range's is 4.9.


def test_the_return_follows_the_adjusted_close_across_a_closure():
    frame = pd.DataFrame({"close": [100, np.nan, 55, 66.0], "adj_close": [50, np.nan, 55, 66.0]})
    np.testing.assert_allclose(compute(frame, "", "return"), np.log([np.nan, np.nan, 1.1, 1.2]))


def test_both_are_targets():
    prices = bars().add_prefix("dow_")
    forecasts = of(run({"p": prices}, ["*_return", "p.dow_volatility"], methods=["ridge"]), "ridge")
    rows = forecasts[forecasts["target"] == "p.dow_return"]
    np.testing.assert_allclose(rows["actual"], np.log(prices["dow_close"]).diff()[rows["time"]])
    assert set(forecasts["target"]) == {"p.dow_return", "p.dow_volatility"}


def test_they_are_inputs_only_by_name_and_yield_to_a_column_of_that_name():
    def names(sources, **features):
        return " ".join(
            candidates_of(Study(sources=sources, target="p.close", methods=["ols"], features=features))
        )

    prices = {"p": bars()}
    assert "return" not in names(prices)
    assert "volatility" not in names(prices, inputs=["p.*"])
    assert "p.volatility_lag1" in names(prices, inputs=["volatility"])
    assert "q.volatility_lag1" in names(
        prices | {"q": bars()["low"].rename("volatility")}, inputs=["volatility"]
    )
