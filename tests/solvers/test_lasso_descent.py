import numpy as np
import pytest
from sklearn.linear_model import Lasso

from steadycast.solvers.lasso_descent import solve_lassos


def problems(rng, rows, columns, shared=0.0, count=5):
    X = rng.normal(size=(rows, columns)) + shared * rng.normal(size=(rows, 1))
    return X, X[:, :3].sum(axis=1) + rng.normal(size=(count, rows))


def reference(X, y, penalty):
    return Lasso(penalty, fit_intercept=False, tol=1e-13, max_iter=200_000).fit(X, y).coef_


@pytest.mark.parametrize(("rows", "columns", "shared"), [(250, 10, 0), (60, 20, 3), (20, 25, 0), (30, 1, 0)])
@pytest.mark.parametrize("penalty", [0.01, 0.3, 50])
def test_equals_scikit_learn_from_any_start(rows, columns, shared, penalty):
    rng = np.random.default_rng(0)
    X, Y = problems(rng, rows, columns, shared)
    expected = np.array([reference(X, y, penalty) for y in Y])
    for start in (None, expected[0], rng.normal(size=expected.shape)):
        coefs = solve_lassos(X.T @ X / rows, Y @ X / rows, penalty, start)
        np.testing.assert_allclose(coefs, expected, atol=1e-7)
        np.testing.assert_array_equal(coefs != 0, expected != 0)


def test_each_problem_can_have_its_own_gram():
    rng = np.random.default_rng(1)
    data = [problems(rng, 40, 8, count=1) for _ in range(4)]
    grams = np.array([X.T @ X / 40 for X, _ in data])
    coefs = solve_lassos(grams, np.vstack([Y @ X / 40 for X, Y in data]), 0.1, np.ones(8))
    np.testing.assert_allclose(coefs, [reference(X, Y[0], 0.1) for X, Y in data], atol=1e-8)


def test_no_penalty_is_least_squares():
    X, Y = problems(np.random.default_rng(2), 50, 12, shared=30)
    np.testing.assert_allclose(solve_lassos(X.T @ X, Y @ X, 0), np.linalg.lstsq(X, Y.T)[0].T, atol=1e-7)


def test_optimal_on_degenerate_designs():
    """Copies, sums, zeros and ties leave no unique answer to compare with, so check optimality itself."""
    for seed in range(300):
        rng = np.random.default_rng(seed)
        rows, columns = rng.integers(5, 60), rng.integers(6, 60)
        X, Y = problems(rng, rows, columns, shared=rng.choice([0, 3, 100]))
        X = X.round() if seed % 3 == 0 else X
        X[:, 1], X[:, 2], X[:, 3] = -X[:, 0], (X[:, 4] + X[:, 5]) / 2, 0
        X[:, -1] += (seed % 2) * (X[:, 0] + 10.0 ** rng.integers(-12, -3) * rng.normal(size=rows) - X[:, -1])
        gram, moments = X.T @ X / rows, Y @ X / rows
        penalty = np.abs(moments).max() * 10 ** rng.uniform(-5, 0)
        coefs = solve_lassos(gram, moments, penalty, solve_lassos(gram, moments[:1], penalty))
        gradient = (moments - coefs @ gram) / penalty
        assert np.abs(gradient).max() < 1 + 1e-4
        np.testing.assert_allclose(gradient[coefs != 0], np.sign(coefs[coefs != 0]), atol=1e-4)


def test_a_start_with_more_columns_than_the_rank_is_pruned():
    rng = np.random.default_rng(3)
    X = rng.normal(size=(500, 8, 40))
    grams, moments = X.transpose(0, 2, 1) @ X, (rng.normal(size=(500, 1, 8)) @ X)[:, 0]
    warm = solve_lassos(grams, moments, 0.05, rng.normal(size=40))
    np.testing.assert_allclose(warm, solve_lassos(grams, moments, 0.05), atol=1e-7)


def test_shapes_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        solve_lassos(np.eye(3), np.ones((2, 4)), 0.1)
