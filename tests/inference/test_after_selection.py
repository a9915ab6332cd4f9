import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from statsmodels.regression import linear_model

from benchmarks import paper_pelawa as paper
from steadycast.inference.after_selection import bootstrap_selection
from steadycast.inference.prediction_region import region_test
from steadycast.inference.shorth import TooFewResiduals
from steadycast.models.lasso import Lasso
from steadycast.models.ols import OLS
from steadycast.models.ridge import Ridge
from steadycast.selectors.forward import Forward


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 6))
    return X, 1 + 2 * X[:, 0] + rng.normal(size=40)


def assert_near_the_paper(runs, published):
    """Within 3.5 standard errors, the paper's own from 5,000 runs included."""
    coverage = published[..., 0]
    error = runs.std(axis=0, ddof=1) / np.sqrt(len(runs))
    error[..., 0] = np.hypot(error[..., 0], np.sqrt(coverage * (1 - coverage) / 5000))
    assert (np.abs(runs.mean(axis=0) - published) < 3.5 * error).all()


@pytest.mark.parametrize(("n", "p", "column", "psi"), [(100, 20, 0, 0), (100, 200, 2, 0.9)])
def test_table_5_34(n, p, column, psi):
    runs = paper.prediction_runs(Forward("ebic"), paper.Design(n, p, psi=psi), 100)
    assert_near_the_paper(runs, paper.published(paper.TABLE_5_34[n, p])[column])


@pytest.mark.parametrize(("column", "name"), [(0, "forward"), (1, "lasso"), (5, "PCR")])
def test_table_5_49(column, name):
    runs = paper.prediction_runs(paper.ESTIMATORS[name], paper.Design(200, 20, 19), 40)
    assert_near_the_paper(runs, paper.published(paper.TABLE_5_49[200, 20, 19])[column])


@pytest.mark.parametrize(
    ("estimator", "row", "runs"),
    [
        (OLS(), paper.TABLE_5_51["OLS", 0], 12),
        (Forward("cp"), paper.TABLE_5_51["forward", 0], 4),
        (Lasso("cp"), paper.TABLE_5_52[100, "normal"], 4),
    ],
    ids=["5.51 OLS", "5.51 forward", "5.52"],
)
def test_bootstrap_tables(estimator, row, runs):
    covered, lengths = paper.bootstrap_runs(estimator, paper.Design(100), runs).T
    assert covered.sum() >= stats.binom.ppf(0.001, covered.size, 0.95)
    # From run to run the mean length varies by 7%, as the standard deviation of 100 errors does.
    ratio = lengths.mean(axis=1) / paper.published(row)[:, 1]
    assert ratio.mean() == pytest.approx(1, abs=3 * 0.07 / np.sqrt(runs))


def test_the_bootstrap_of_least_squares_has_the_textbook_spread(data):
    X, y = data
    textbook = linear_model.OLS(y, np.column_stack([np.ones(40), X])).fit()
    bootstrap = bootstrap_selection(OLS(), X, y, resamples=4000)
    assert bootstrap.estimate == pytest.approx(textbook.params)
    assert bootstrap.draws.std(axis=0) == pytest.approx(textbook.bse, rel=3.5 / np.sqrt(2 * 4000))
    assert bootstrap.draws == pytest.approx(bootstrap.full_model_draws)
    assert bootstrap_selection(LinearRegression(), X, y, resamples=3).draws == pytest.approx(
        bootstrap.draws[:3]
    )


@pytest.mark.parametrize("estimator", [Forward("bic"), Lasso("bic"), Ridge(k=0.01)], ids=repr)
def test_a_true_hypothesis_stands_and_a_false_one_falls(data, estimator):
    bootstrap = bootstrap_selection(estimator, *data, resamples=200)
    assert not bootstrap.test([3, 4]).rejected
    assert not bootstrap.test([0, 1], [1, 2]).rejected
    assert bootstrap.test([1, 2]).rejected


def test_a_predictor_never_chosen_gets_no_point_interval(data):
    bootstrap = bootstrap_selection(Forward(size=1), *data, resamples=100)
    intervals = bootstrap.intervals()
    assert intervals.from_full_model.tolist() == [False, False, True, True, True, True, True]
    assert (intervals.high - intervals.low).min() > 0.4
    assert (bootstrap.test([2, 3]).p_value, bootstrap.test([2, 3]).rejected) == (1, False)
    assert bootstrap_selection(Forward(size=0), *data, resamples=100).intervals().from_full_model[1:].all()


def test_the_region_of_normal_draws_is_the_chi_square_ellipsoid():
    draws = np.random.default_rng(1).normal(size=(20_000, 2)) @ np.array([[1e-6, 5e5], [0, 1e6]])
    hypothesis = np.array([2e-6, 0])
    test, offset = region_test(draws, hypothesis, 0.95), hypothesis - draws.mean(axis=0)
    assert test.distance**2 == pytest.approx(offset @ np.linalg.inv(np.cov(draws.T)) @ offset)
    assert test.cutoff == pytest.approx(stats.chi(2).ppf(0.95), abs=0.04)
    assert test.p_value == pytest.approx(stats.chi(2).sf(test.distance), abs=0.006)


def test_a_singular_region_holds_only_what_lies_in_its_flat():
    line = np.random.default_rng(2).normal(size=500)
    draws = np.column_stack([line, 2 * line, np.zeros(500)])
    within, alone = region_test(draws, np.array([1.0, 2, 0]), 0.9), region_test(draws[:, :1], np.ones(1), 0.9)
    assert (within.distance, within.cutoff) == pytest.approx((alone.distance, alone.cutoff))
    for outside in ([0, 0.1, 0], [0, 0, 1e-9]):
        test = region_test(draws, np.array(outside), 0.9)
        assert (test.distance, test.p_value, test.rejected) == (np.inf, 0, True)


def test_bad_input_is_refused(data):
    X, y = data
    with pytest.raises(TooFewResiduals, match="at least 27 rows"):
        bootstrap_selection(OLS(), X[:26], y[:26])
    with pytest.raises(ValueError, match="constant or a mix"):
        bootstrap_selection(OLS(), X[:, [0, 1, 0]], y)
    with pytest.raises(ValueError, match="has no coefficients"):
        bootstrap_selection(KNeighborsRegressor(), X, y)
    with pytest.raises(TooFewResiduals, match="at least 40"):
        bootstrap_selection(OLS(), X, y, resamples=30).test([1, 2])
