import numpy as np
import pytest
from sklearn.feature_selection import f_regression
from sklearn.utils.estimator_checks import parametrize_with_checks
from statsmodels.regression.linear_model import OLS

from steadycast.selectors.granger import Granger

SERIES = np.array([7, 0, 2, -1, 7, 2, 0, 3])


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(150, 8))
    X[:, 7] = X[:, 1] + 0.3 * X[:, 7]  # predicts, but only by echoing the target's own past
    return X, X[:, 1] + 0.5 * X[:, 4] + rng.normal(size=150)


@pytest.mark.filterwarnings("ignore:No features were selected")
@parametrize_with_checks([Granger()])
def test_is_a_scikit_learn_selector(estimator, check):
    check(estimator)


def test_each_input_is_tested_jointly_given_the_targets_own_columns(data):
    X, y = data
    selector = Granger(column_series=SERIES).fit(X, y)

    def fit(columns):
        return OLS(y, np.column_stack([np.ones(150), X[:, columns]])).fit()

    for k in (2, 3, 7):
        expected = fit((SERIES <= 0) | (k == SERIES)).compare_f_test(fit(SERIES <= 0))[1]
        assert selector.p_values_[k == SERIES] == pytest.approx(expected, rel=1e-8)
    assert selector.get_support().tolist() == np.isin(SERIES, [-1, 0, 7]).tolist()


def test_without_series_each_column_is_screened_alone(data):
    selector = Granger().fit(*data)
    assert selector.p_values_ == pytest.approx(f_regression(*data)[1], rel=1e-6)
    assert selector.get_support(indices=True).tolist() == [1, 4, 7]


def test_overlapping_outcomes_do_not_pass_for_evidence():
    rng, runs, kept = np.random.default_rng(1), 300, []
    for _ in range(runs):
        X = rng.normal(size=(300, 2)).cumsum(axis=0)
        y = np.convolve(rng.normal(size=305), np.ones(6), "valid")
        kept.append([Granger(column_series=[1, 1], gap=gap).fit(X, y).support_[0] for gap in (0, 5)])
    ignored, allowed_for = np.mean(kept, axis=0)
    assert ignored > 0.4
    assert allowed_for == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / runs))


def test_small_p_values_stay_rare_for_an_input_with_slow_and_quick_columns():
    rng, runs, p_values = np.random.default_rng(2), 1000, []
    for _ in range(runs):
        X = np.column_stack([rng.normal(size=600).cumsum(), rng.normal(size=(600, 5))])
        y = np.convolve(rng.normal(size=611), np.ones(12), "valid")
        p_values.append(Granger(column_series=[1] * 6, gap=11).fit(X, y).p_values_[0])
    assert np.mean(np.array(p_values) < 0.005) < 0.005 + 3 * np.sqrt(0.005 / runs)


def test_nothing_to_learn_selects_no_input(data):
    X, y = data
    flat = Granger(column_series=SERIES, gap=2).fit(X, np.full(150, 0.1))
    assert flat.support_.tolist() == (SERIES <= 0).tolist()
    assert flat.scores_.tolist() == (SERIES <= 0).tolist()
    copies = np.column_stack([X[:, 1], X[:, 1], np.ones(150)])
    assert Granger(column_series=[0, 1, 2]).fit(copies, y).support_.tolist() == [True, False, False]
    assert Granger(column_series=[0, 0, -1]).fit(copies, y).support_.all()


def test_bad_input_is_refused(data):
    X, y = data
    with pytest.raises(ValueError, match="at least 7 rows"):
        Granger(column_series=SERIES).fit(X[:6], y[:6])
    with pytest.raises(ValueError, match="each of the 8 columns"):
        Granger(column_series=[0, 1]).fit(X, y)
