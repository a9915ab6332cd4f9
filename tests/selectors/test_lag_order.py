import numpy as np
import pytest
from scipy.signal import lfilter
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
