"""The entry point: units, the choice of method and penalty, coverage, fallbacks and refusals."""

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import Lasso, LassoCV

from benchmarks.paper_lasso_covariance import RAW, SCENARIOS, autoregression, coverage
from steadycast.inference.coefficients import lasso_uncertainty
from steadycast.inference.coefficients.methods import METHODS
from steadycast.inference.coefficients.penalty import GRID

QUICK = {"draws": 60, "inner_draws": 40}
rng = np.random.default_rng(0)
X = rng.normal(size=(80, 5)) + rng.normal(size=(80, 1)) + 3
y = X @ [2, -1, 0.3, 0, 0] + 7 + rng.normal(size=80)


def ordinary(X, y, level=0.95):
    """Least squares with an intercept: the standard errors and the interval."""
    design = np.column_stack([X, np.ones(len(y))])
    coef, (rss,), rank, _ = np.linalg.lstsq(design, y)
    std = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * rss / (len(y) - rank))[:-1]
    return std, stats.t.interval(level, len(y) - rank, coef[:-1], std)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("standardise", [True, False])
def test_fit_equals_scikit_learn(intercept, standardise):
    scale = (X.std(axis=0) if intercept else np.sqrt(np.mean(X**2, axis=0))) if standardise else 1
    expected = Lasso(0.1, fit_intercept=intercept, tol=1e-13, max_iter=100_000).fit(X / scale, y)
    result = lasso_uncertainty(X, y, 0.1, fit_intercept=intercept, standardise=standardise)
    np.testing.assert_allclose(result.coef, expected.coef_ / scale, atol=1e-8)
    assert result.intercept == pytest.approx(expected.intercept_, abs=1e-7)


def test_penalty_equals_scikit_learns_cross_validation():
    scaled = stats.zscore(X)
    alphas = GRID * np.abs(scaled.T @ (y - y.mean())).max() / len(y)
    expected = LassoCV(alphas=alphas, cv=5, tol=1e-12, max_iter=100_000).fit(scaled, y).alpha_
    assert lasso_uncertainty(X, y).penalty == pytest.approx(expected)


@pytest.mark.parametrize("method", list(METHODS))
def test_results_follow_the_datas_units(method):
    units = np.array([1e-9, 1e9, 1, 30, 1e4])
    plain = lasso_uncertainty(X, y, method=method, **QUICK)
    moved = lasso_uncertainty((X + 500) * units, 1e3 * y - 4e6, method=method, **QUICK)
    for field in ("coef", "std", "lower", "upper"):
        np.testing.assert_allclose(getattr(moved, field) * units / 1e3, getattr(plain, field), atol=1e-7)
    np.testing.assert_allclose(np.diag(moved.covariance), moved.std**2)


@pytest.mark.parametrize("method", ["tibshirani", "osborne", "unscented"])
def test_no_penalty_gives_students_intervals(method):
    result, (std, ends) = lasso_uncertainty(X, y, 0, method=method, level=0.9), ordinary(X, y, 0.9)
    np.testing.assert_allclose(result.std, std)
    np.testing.assert_allclose([result.lower, result.upper], ends)


def test_the_seed_decides_the_draws():
    first, again, other = (
        lasso_uncertainty(X, y, method="block_bootstrap", random_state=s) for s in (1, 1, 2)
    )
    np.testing.assert_array_equal(first.lower, again.lower)
    assert not np.array_equal(first.std, other.std)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("nominal", "osborne"),
        ("shrinkage", "modified_bootstrap"),
        ("few", "modified_bootstrap"),
        ("wide", "tibshirani"),
    ],
)
def test_auto_follows_the_thesis(name, method):
    scenario = SCENARIOS[name]
    (X,), (y,) = scenario.draw(np.random.default_rng(0), 1)
    assert lasso_uncertainty(X, y, scenario.penalty, **RAW).method == method


def test_blocks_restore_coverage_on_autocorrelated_errors():
    rng, truth, count = np.random.default_rng(0), np.array([1, -0.5, 0.25, 0, 0]), 120
    results = {"residual_bootstrap": [], "block_bootstrap": []}
    for _ in range(count):
        X = autoregression(rng, 0.9, 150, 5)
        y = X @ truth + autoregression(rng, 0.8, 150)
        for method, found in results.items():
            found.append(lasso_uncertainty(X, y, 0.02, method=method, level=0.9, draws=200, random_state=rng))
    error = np.sqrt(0.9 * 0.1 / count)  # as if the five coefficients always missed together
    assert coverage(results["block_bootstrap"], truth).mean() == pytest.approx(0.9, abs=2 * error)
    assert coverage(results["residual_bootstrap"], truth).mean() < 0.9 - 8 * error


def test_block_deviation_is_the_long_run_one():
    """An AR(1) column and error of correlation 0.7 multiply the variance by (1 + 0.49) / (1 - 0.49)."""
    rng, rows, length = np.random.default_rng(0), 40_000, 50
    X = autoregression(rng, 0.7, rows, 1)
    y = X[:, 0] + autoregression(rng, 0.7, rows)
    result = lasso_uncertainty(X, y, 0.01, method="block_bootstrap", block_length=length, draws=2000)
    error = np.sqrt((length / rows + 1 / 2000) / 2)
    assert result.std[0] == pytest.approx(np.sqrt(1.49 / 0.51 / rows), rel=3 * error)


@pytest.mark.parametrize("method", list(METHODS))
def test_a_coefficient_held_at_zero_keeps_the_least_squares_interval(method):
    result, (_, (lower, upper)) = lasso_uncertainty(X, y, 0.8, method=method, **QUICK), ordinary(X, y)
    zero = result.coef == 0
    assert zero.any()
    assert np.all(result.lower[zero] <= lower[zero] + 1e-9)
    assert np.all(result.upper[zero] >= upper[zero] - 1e-9)
    assert any("widened" in note for note in result.notes)


@pytest.mark.parametrize("method", ["auto", "block_bootstrap"])
@pytest.mark.parametrize("safeguards", [True, False])
def test_an_all_zero_fit_falls_back_on_least_squares(method, safeguards):
    result = lasso_uncertainty(X, y, 100, method=method, safeguards=safeguards)
    std, (lower, upper) = ordinary(X, y)
    assert result.method == "least_squares"
    assert "every coefficient to zero" in result.notes[0]
    assert np.all(result.lower <= np.minimum(lower, 0) + 1e-9)
    assert np.all(result.upper >= np.maximum(upper, 0) - 1e-9)
    np.testing.assert_allclose(result.std, std, rtol=1e-7 if method == "auto" else 0.6)


@pytest.mark.parametrize("method", list(METHODS))
@pytest.mark.parametrize("spare", [0, 100])
def test_constant_and_copied_columns_have_no_bounds(method, spare):
    noise = np.random.default_rng(1).normal(size=(80, spare))
    result = lasso_uncertainty(np.c_[X, -2 * X[:, 0], np.full(80, 0.1), noise], y, method=method, **QUICK)
    assert np.flatnonzero(np.isinf(result.upper - result.lower)).tolist() == [0, 5, 6]
    assert np.isfinite(result.covariance).all()
    assert any("No bounds for 3 of" in note for note in result.notes)
    assert any("few rows" in note for note in result.notes) == bool(spare)


def test_gaussian_draws_stay_solvable_with_copied_columns_and_no_penalty():
    result = lasso_uncertainty(np.c_[X, X[:, :2] @ [0.3, 0.7], X[:, 0]], y, 0, method="parametric_bootstrap")
    np.testing.assert_allclose(result.std[2:5], ordinary(X, y)[0][2:], rtol=4 / np.sqrt(2 * 1000))


def test_a_column_that_one_row_moves_is_not_taken_for_certain():
    holiday = np.arange(80) == 40
    data = np.c_[X, holiday], y + 20 * holiday
    result, (std, _) = lasso_uncertainty(*data, method="block_bootstrap"), ordinary(*data)
    assert result.upper[-1] - result.lower[-1] > 2 * 1.96 * std[-1]


def test_too_few_residuals_are_refused_or_stated():
    with pytest.raises(ValueError, match="too few residuals"):
        lasso_uncertainty(X[:7], y[:7], 1e-4)
    assert "too narrow" in lasso_uncertainty(X[:7], y[:7], 1e-4, safeguards=False).notes[0]
    assert np.count_nonzero(lasso_uncertainty(X[:7], y[:7]).coef) <= 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": X[:, 0]}, "X must be"),
        ({"X": X[:, :0]}, "at least one column"),
        ({"X": X[:4], "y": y[:4]}, "at least 5 rows"),
        ({"X": np.where(np.eye(80, 5, k=-3), np.nan, X)}, r"X\[3, 0\] is NaN"),
        ({"X": np.ones((80, 2))}, "every column"),
        ({"y": np.full(80, 0.1)}, "y is constant"),
        ({"y": X[:, 1] - X[:, 2]}, "exactly"),
        ({"penalty": -1}, "penalty must be"),
        ({"level": 95}, "level must be"),
        ({"method": "osborn"}, 'did you mean "osborne"'),
        ({"method": "residual_bootstrap", "level": 0.999}, "draws of at least 2000"),
        ({"method": "double_bootstrap", "inner_draws": 10}, "inner_draws of at least 40"),
        ({"method": "block_bootstrap", "block_length": 21}, "at most 20"),
        ({"block_length": 5}, 'applies to method="block_bootstrap"'),
        ({"method": "unscented", "groups": 1}, "intercept absorbs"),
        ({"method": "unscented", "groups": 81}, "at most the 80 rows"),
        ({"fold": 4}, "fold must be"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        lasso_uncertainty(**{"X": X, "y": y} | change)
