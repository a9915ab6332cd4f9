"""The compiled LS-SVR against refits of the thesis's bordered system (3-19)."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics.pairwise import rbf_kernel

from steadycast.solvers.lssvr import Problem
from steadycast.solvers.lssvr_cholesky import LAPACK_ROWS, invert_cholesky, solve_in_place
from steadycast.solvers.lssvr_data import Folds
from steadycast.solvers.lssvr_tiles import padded

WEIGHTS = np.array([1.0, 0.3, 0.0, 0.8])


def sample(rows, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.random((rows, 4))
    return X, np.sin(5 * X[:, 0]) + X[:, 1] + 0.2 * rng.standard_normal(rows)


def posed(X, y, weights=WEIGHTS, **folds):
    problem = Problem(X, y, Folds(**folds))
    problem.weigh(weights)
    return problem


def bordered(K, C):
    ones = np.ones((len(K), 1))
    return np.block([[np.zeros((1, 1)), ones.T], [ones, K + np.eye(len(K)) / C]])


def refitted_residuals(X, y, weights, tuning, folds):
    K = rbf_kernel(X * np.sqrt(weights), gamma=tuning.width**-2)
    order, residuals = folds.order(len(y)), np.full(len(y), np.nan)
    for first, start, stop, last in folds.bounds(len(y)):
        train, test = np.r_[order[:first], order[last:]], order[start:stop]
        solved = np.linalg.solve(bordered(K[np.ix_(train, train)], tuning.C), np.r_[0, y[train]])
        residuals[test] = y[test] - solved[0] - K[np.ix_(test, train)] @ solved[1:]
    return residuals


@pytest.mark.parametrize("size", [1, 7, 8, 9, 77, LAPACK_ROWS])
def test_the_inverse_factor_matches_numpy_whatever_lies_beyond_it(size):
    rng = np.random.default_rng(size)
    matrix, x = rbf_kernel(rng.random((size, 3))) + 0.1 * np.eye(size), rng.random(size)
    A, W = padded(size, size), padded(size, size)
    A[:] = np.nan
    A[:size, :size] = matrix
    invert_cholesky(A, W, size)
    assert_allclose(W[:size, :size], np.linalg.inv(np.linalg.cholesky(matrix)), atol=1e-11)
    solved = x.copy()
    solve_in_place(W, solved, size)
    assert_allclose(matrix @ solved, x, atol=1e-10)


@pytest.mark.parametrize("size", [20, LAPACK_ROWS])
def test_an_indefinite_matrix_gives_nan(size):
    A, W = padded(size, size), padded(size, size)
    A[:size, :size] = np.eye(size)
    A[3, 3] = -1
    invert_cholesky(A, W, size)
    assert np.isnan(W[size - 1, size - 1])


@pytest.mark.parametrize("rows", [2, 3, 14, 15, 16, 17, 75, 200])
@pytest.mark.parametrize(
    "folds", [{}, {"count": 2}, {"count": 30}, {"gap": 4}, {"gap": 500}, {"shuffle": True, "random_state": 1}]
)
def test_closed_form_cross_validation_equals_refits(rows, folds):
    X, y = sample(rows)
    problem = posed(X, y, **folds)
    tuning = problem.tune(C=30, width=0.7)
    expected = refitted_residuals(X, y, WEIGHTS, tuning, Folds(**folds))
    assert_allclose(problem.residuals(tuning), expected, atol=1e-10)
    assert tuning.error == pytest.approx(np.mean(expected**2))


def test_cross_validation_through_lapack_equals_refits():
    X, y = sample(LAPACK_ROWS + 3)
    problem = posed(X, y, count=2)
    tuning = problem.tune(C=30, width=0.7)
    assert_allclose(problem.residuals(tuning), refitted_residuals(X, y, WEIGHTS, tuning, Folds(2)), atol=1e-9)


@pytest.mark.parametrize(("C", "width"), [(1e-5, 0.1), (1e-3, 20), (1e8, 15), (1e6, 0.1), (10, 1e-3)])
def test_cross_validation_stays_accurate_at_extreme_parameters(C, width):
    X, y = sample(75)
    problem = posed(X, y)
    tuning = problem.tune(C=C, width=width)
    assert_allclose(problem.residuals(tuning), refitted_residuals(X, y, WEIGHTS, tuning, Folds()), atol=1e-4)


def test_the_solution_solves_the_bordered_system():
    X, y = sample(45)
    problem = posed(X, y, shuffle=True, random_state=0)
    solution = problem.solve(problem.tune(C=30, width=0.7))
    K = rbf_kernel(X * np.sqrt(WEIGHTS), gamma=0.7**-2)
    inverse = np.linalg.inv(bordered(K, 30))[:, 1:]
    assert_allclose(np.r_[solution.bias, solution.alpha], inverse @ y, atol=1e-10)
    assert solution.dof == pytest.approx(np.trace(np.c_[np.ones(45), K] @ inverse))


def test_removing_a_column_equals_never_having_it():
    X, y = sample(50)
    problem, columns = posed(X, y), np.array([3, 0, 1])
    tuning = problem.tune()
    trials, errors = problem.residuals_without(columns, tuning), problem.tuned_errors_without(columns, tuning)
    for column, trial, error in zip(columns, trials, errors, strict=True):
        weights = WEIGHTS * (np.arange(4) != column)
        assert_allclose(trial, refitted_residuals(X, y, weights, tuning, Folds()), atol=1e-8)
        assert error == pytest.approx(posed(X, y, weights).retune(tuning).error)
    problem.drop(3)
    assert_allclose(problem.residuals(tuning), trials[0], atol=1e-8)


@pytest.mark.parametrize("rows", [9, 40, 123])
@pytest.mark.parametrize("folds", [{}, {"gap": 3}, {"shuffle": True, "random_state": 1}])
def test_the_gradient_equals_finite_differences_of_refits(rows, folds):
    X, y = sample(rows)
    weights, columns = WEIGHTS + 0.01, np.array([2, 0, 3])
    problem = posed(X, y, weights, **folds)
    tuning = problem.tune(C=30, width=0.7)

    def error(at):
        return np.mean(refitted_residuals(X, y, at, tuning, Folds(**folds)) ** 2)

    differences = [
        (error(weights + step) - error(weights - step)) / 2e-6 for step in 1e-6 * np.eye(4)[columns]
    ]
    value, gradient = problem.error_and_gradient(columns, tuning)
    assert value == pytest.approx(error(weights))
    assert_allclose(gradient, differences, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("given", [{}, {"C": 5.0}, {"width": 0.9}])
def test_the_search_is_close_to_a_dense_grid(given):
    grid = list(itertools.product(np.geomspace(1e-3, 1e6, 25), np.geomspace(0.15, 8, 15)))
    ratios = []
    for seed in range(7):
        problem = posed(*sample(60, seed))
        dense = min(problem.tune(**{"C": C, "width": width} | given).error for C, width in grid)
        tuning = problem.tune(**given)
        ratios.append(tuning.error / dense)
        assert all(getattr(tuning, name) == value for name, value in given.items())
    assert np.median(ratios) < 1.002
    assert max(ratios) < 1.05  # the search is local, and can end in the second-best valley


def test_folds_are_runs_of_rows_and_a_gap_leaves_half_of_them():
    assert Folds(3, gap=1).bounds(18).tolist() == [[0, 0, 6, 7], [5, 6, 12, 13], [11, 12, 18, 18]]
    assert Folds().order(5).tolist() == [0, 1, 2, 3, 4]
    first, _, _, last = Folds(gap=100).bounds(75).T
    assert 35 < (last - first).max() <= 37
