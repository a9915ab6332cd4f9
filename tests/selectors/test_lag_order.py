import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.ar_model import ar_select_order
from statsmodels.tsa.tsatools import lagmat

from steadycast.selectors.lag_order import LagOrder


@pytest.mark.parametrize("criterion", ["aic", "bic"])
@pytest.mark.parametrize("seed", range(6))
def test_the_order_matches_statsmodels(criterion, seed):
    series = lfilter([1], [1, -0.4, 0.2, -0.15, 0.1], np.random.default_rng(seed).normal(size=200))
    expected = len(ar_select_order(series, 10, ic=criterion).ar_lags or [])
    selector = LagOrder(criterion).fit(lagmat(series, 10, trim="both"), series[10:])
    assert selector.order_ == expected
    assert selector.get_support(indices=True).tolist() == list(range(expected))


def test_columns_of_one_lag_enter_together_and_other_columns_stay():
    rng = np.random.default_rng(0)
    X, lags = rng.normal(size=(300, 9)), np.array([24, 2, 1, 0, 1, 2, 24, 0, 1])
    X[:, 7], X[:, 8] = 5.0, X[:, 2]
    selector = LagOrder("bic", column_lags=lags).fit(X, X[:, 5] + rng.normal(size=300))
    assert selector.order_ == 2
    assert selector.get_support(indices=True).tolist() == [1, 2, 3, 4, 5, 8]


def test_orders_near_interpolation_are_not_considered():
    X = np.random.default_rng(0).normal(size=(30, 61))
    assert LagOrder().fit(X[:, 1:], X[:, 0]).order_ < 15
    assert LagOrder(column_lags=[0] * 40 + [1] * 20).fit(X[:, 1:], X[:, 0]).order_ == 0


@pytest.mark.parametrize("lags", [[1, 2], [1, 2, -1], [1, 2, 2.5], 3])
def test_wrong_lags_are_refused(lags):
    with pytest.raises(ValueError, match="column_lags"):
        LagOrder(column_lags=lags).fit(np.eye(3), np.arange(3))


@pytest.mark.parametrize("seed", range(4))
def test_the_target_and_the_inputs_each_get_their_own_order(seed):
    rng = np.random.default_rng(seed)
    lags, series = np.tile([1, 2, 3, 4], 3), np.repeat([0, 1, 2], 4)
    X = rng.normal(size=(150, 12))
    y = X[:, [0, 2, 4, 9]] @ [0.5, 0.3, 0.5, 0.15] + rng.normal(size=150)
    kept = {(p, s): lags <= np.where(series, s, p) for p in range(5) for s in range(5)}
    best = min(kept, key=lambda orders: OLS(y, np.c_[np.ones(150), X[:, kept[orders]]]).fit().aic)
    selector = LagOrder(column_lags=lags, column_series=series).fit(X, y)
    assert (selector.order_, selector.input_order_) == best
    assert (selector.support_ == kept[best]).all()


def test_inputs_alone_need_no_lag_of_the_target():
    X = np.random.default_rng(0).normal(size=(100, 4))
    selector = LagOrder("bic", column_lags=[1, 2, 3], column_series=[1, 1, 1]).fit(
        X[:, :3], X[:, 1] + X[:, 3]
    )
    assert (selector.order_, selector.input_order_) == (0, 2)
