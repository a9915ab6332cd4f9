import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.utils.estimator_checks import parametrize_with_checks

from steadycast.models.ols import OLS


def problem(n, p):
    rng = np.random.default_rng(n + p)
    X = rng.normal(size=(n, p)) * rng.uniform(0.1, 10, p) + rng.normal(size=p)
    return X, X @ rng.normal(size=p) + rng.normal(size=n) + 3


def shortest_fit(X, y):
    """The coefficients of least standardised length, by the pseudo-inverse."""
    return np.linalg.pinv((X - X.mean(0)) / X.std(0), rcond=1e-10) @ (y - y.mean()) / X.std(0)


@parametrize_with_checks([OLS()])
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@pytest.mark.parametrize(("n", "p"), [(2, 1), (30, 6), (30, 7), (250, 47), (48, 47), (500, 100)])
def test_equals_scikit_learn(n, p):
    X, y = problem(n, p)
    ours, theirs = OLS().fit(X, y), LinearRegression().fit(X, y)
    assert_allclose(ours.coef_, theirs.coef_, rtol=1e-8)
    assert ours.intercept_ == pytest.approx(theirs.intercept_, rel=1e-8)
    assert ours.dof_ == p + 1


@pytest.mark.parametrize(("n", "p"), [(10, 10), (20, 60), (20, 400)])
def test_more_columns_than_rows_give_the_shortest_exact_fit(n, p):
    X, y = problem(n, p)
    model = OLS().fit(X, y)
    assert_allclose(model.coef_, shortest_fit(X, y), atol=1e-8)
    assert model.dof_ == n


@pytest.mark.parametrize("n", [75, 20_000])
def test_duplicates_combinations_and_constants_add_no_rank(n):
    X, y = problem(n, 5)
    X = np.column_stack([X, X[:, 0], X[:, 1] - X[:, 2]])
    model = OLS().fit(np.column_stack([X, np.full(n, 0.1)]), y)
    assert_allclose(model.coef_, [*shortest_fit(X, y), 0], atol=1e-10)
    assert model.dof_ == 6


@pytest.mark.parametrize("wobble", [1e-1, 1e-2, 1e-3, 1e-4])
def test_nearly_equal_price_levels_keep_their_coefficients(wobble):
    rng = np.random.default_rng(0)
    X = 30_000 + rng.normal(size=(250, 1)).cumsum(axis=0) * 20 + wobble * rng.normal(size=(250, 4))
    coef = np.array([1.5, -0.7, 0.4, -0.2])
    assert_allclose(OLS().fit(X, X @ coef + 10).coef_, coef, atol=1e-10 / wobble)


def test_units_do_not_matter():
    X, y = problem(60, 4)
    units = np.array([1e-200, 1e-9, 1e12, 1e200])
    assert_allclose(OLS().fit(X * units, y).coef_ * units, OLS().fit(X, y).coef_, rtol=1e-10)


def test_constants_predict_the_mean():
    X, y = problem(30, 3)
    assert_allclose(OLS().fit(X, np.full(30, 0.3)).predict(X), 0.3, rtol=1e-15)
    model = OLS().fit(np.ones((30, 3)), y)
    assert_allclose(model.predict(X), y.mean())
    assert model.dof_ == 1
