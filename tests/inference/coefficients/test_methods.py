"""Each method as published, against its formula, a slow version, or the thesis's tables."""

import numpy as np
import pytest
from scipy import integrate, stats
from sklearn.linear_model import Lasso

from benchmarks.paper_lasso_covariance import PRINTED_DEVIATION, RAW, ROWS, SCENARIOS, published
from steadycast.inference.coefficients import lasso_uncertainty
from steadycast.solvers.lasso_descent import solve_lassos

N, WEIGHT = 30, 12.0
PENALTY = WEIGHT / (2 * N)


def lasso(X, y, intercept=False):
    return Lasso(PENALTY, fit_intercept=intercept, tol=1e-13, max_iter=100_000).fit(X, y).coef_


rng = np.random.default_rng(5)
X = rng.normal(size=(N, 4))
y = X @ [2, -1, 0.2, 0] + rng.normal(size=N)
COEF = lasso(X, y)
RESIDUALS = y - X @ COEF
SIGMA = RESIDUALS.std(ddof=1)


def run(method, **options):
    return lasso_uncertainty(X, y, PENALTY, method=method, **RAW | {"level": 0.68} | options)


def ridge_map(name, coef=COEF, residuals=RESIDUALS):
    """(2-5) and (2-6)."""
    if name == "tibshirani":
        return np.linalg.solve(X.T @ X + WEIGHT / 2 * np.linalg.pinv(np.diag(np.abs(coef))), X.T)
    divisor = np.abs(coef).sum() * np.abs(X.T @ residuals).max()
    return np.linalg.solve(X.T @ (np.eye(N) + np.outer(residuals, residuals) / divisor) @ X, X.T)


def resample(rng, coef, outcomes, draws):
    errors = outcomes - X @ coef
    return X @ coef + (errors - errors.mean())[rng.integers(N, size=(draws, N))]


def assert_summarises(result, coefs, truth):
    np.testing.assert_allclose(result.covariance, np.cov(np.transpose(coefs)), atol=1e-9)
    ends = result.coef + truth - np.quantile(coefs, [0.84, 0.16], axis=0)
    np.testing.assert_allclose([result.lower, result.upper], ends, atol=1e-9)


@pytest.mark.parametrize("name", ["tibshirani", "osborne"])
def test_approximations_equal_their_formulas(name):
    assert 0 < np.count_nonzero(COEF) < len(COEF)
    result, psi = run(name), ridge_map(name)
    np.testing.assert_allclose(result.covariance, psi @ psi.T * SIGMA**2, atol=1e-10)
    np.testing.assert_allclose(result.upper, COEF + stats.norm.ppf(0.84) * result.std)
    outcomes = resample(np.random.default_rng(0), COEF, y, 50)
    assert_summarises(run(f"fast_residual_{name}", draws=50), outcomes @ psi.T, COEF)


@pytest.mark.parametrize("threshold", [None, 1.0])
def test_residual_and_modified_bootstraps_equal_a_loop(threshold):
    truth = COEF * (np.abs(COEF) >= (threshold or 0))
    coefs = [lasso(X, outcome) for outcome in resample(np.random.default_rng(0), truth, y, 50)]
    method = "modified_bootstrap" if threshold else "residual_bootstrap"
    assert_summarises(run(method, draws=50, threshold=threshold), coefs, truth)


@pytest.mark.parametrize("intercept", [False, True])
def test_vector_bootstrap_equals_a_loop(intercept):
    coefs = [lasso(X[i], y[i], intercept) for i in np.random.default_rng(0).integers(N, size=(50, N))]
    result = run("vector_bootstrap", draws=50, fit_intercept=intercept)
    assert_summarises(result, coefs, lasso(X, y, intercept))


@pytest.mark.parametrize("method", ["double_bootstrap", "fast_double_tibshirani", "fast_double_osborne"])
def test_double_bootstraps_equal_nested_loops(method):
    def solve(outcomes, coef, data):
        if method == "double_bootstrap":
            return np.array([lasso(X, outcome) for outcome in outcomes])
        if method == "fast_double_tibshirani":
            return outcomes @ ridge_map("tibshirani").T
        return outcomes @ ridge_map("osborne", coef, data - X @ coef).T

    rng = np.random.default_rng(0)
    outcomes = resample(rng, COEF, y, 15)
    first, ranks = solve(outcomes, COEF, y), []
    for coef, data in zip(first, outcomes, strict=True):
        second = solve(resample(rng, coef, data, 12), coef, data)[:, :2]  # the two that never tie at zero
        root = ((coef - COEF) / first.std(axis=0))[:2]
        ranks.append(np.mean((second - coef[:2]) / second.std(axis=0) <= root, axis=0))
    result = run(method, draws=15, inner_draws=12)
    for j, levels in enumerate(np.quantile(ranks, [0.84, 0.16], axis=0).T):
        ends = 2 * COEF[j] - np.quantile(first[:, j], levels)
        np.testing.assert_allclose([result.lower[j], result.upper[j]], ends, atol=1e-8)


TABLE_2_2 = {  # weight, tau squared
    1: [(1 / 6, 1)],
    2: [(0.011257, 2.7208), (0.222076, 0.6126)],
    3: [(5.483e-4, 4.6886), (0.030757, 1.8672), (0.240123, 0.4442)],
}


@pytest.mark.parametrize("fold", [1, 2, 3])
@pytest.mark.parametrize("groups", [1, 10, None])
def test_unscented_transform_equals_a_loop_over_sigma_points(fold, groups):
    weights, coefs = [], []
    for direction in np.repeat(np.eye(groups or N), N // (groups or N), axis=1):
        for weight, tau_squared in TABLE_2_2[fold]:
            for sign in (1, -1):
                weights.append(weight)
                coefs.append(lasso(X, y + sign * np.sqrt(3 * tau_squared) * SIGMA * direction))
    weights, coefs = np.array([1 - sum(weights), *weights]), np.array([COEF, *coefs])
    about = [(coefs - centre).T * weights @ (coefs - centre) for centre in (weights @ coefs, COEF)]
    fallback = np.linalg.eigvalsh(about[0])[0] < -1e-12
    result = run("unscented", fold=fold, groups=groups)
    np.testing.assert_allclose(result.covariance, about[int(fallback)], rtol=2e-3, atol=1e-6)
    assert bool(result.notes) == fallback


def test_unscented_fallback_is_centred_on_the_fit():
    """On the edge of zero, half the points move by a known amount: the variance is half of least squares'."""
    data = y - y.mean() + PENALTY
    result = lasso_uncertainty(np.ones((N, 1)), data + 1e-9, PENALTY, method="unscented", **RAW)
    assert result.std[0] == pytest.approx(data.std(ddof=1) / np.sqrt(2 * N), rel=1e-6)
    assert "negative variance" in result.notes[0]


def scalar_moment(power, mean, std, penalty):
    """A moment of (2-14), to which the atom at zero adds nothing."""
    return integrate.quad(
        lambda x: x**power * stats.norm.pdf(x + np.sign(x) * penalty, mean, std), -3, 3, points=[0]
    )[0]


@pytest.mark.parametrize("weight", [4, 0.2])
def test_solver_follows_the_exact_scalar_distribution(weight):
    count, rows, mean, penalty = 20_000, 40, 0.16, weight / 80
    means = np.random.default_rng(0).normal(mean, 1, (count, rows)).mean(axis=1)
    coefs = solve_lassos(np.ones((1, 1)), means[:, None], penalty)[:, 0]
    exact = stats.norm(mean, rows**-0.5)
    atom = exact.cdf(penalty) - exact.cdf(-penalty)
    assert np.mean(coefs == 0) == pytest.approx(atom, abs=4 * np.sqrt(atom / count))
    for x in (-0.2, -0.01, 0.01, 0.2, 0.4):
        assert np.mean(coefs <= x) == pytest.approx(exact.cdf(x + np.sign(x) * penalty), abs=2 / count**0.5)


def test_parametric_bootstrap_follows_the_exact_scalar_distribution():
    data, draws = y - y.mean() + 0.6, 40_000
    result = lasso_uncertainty(np.ones((N, 1)), data, 0.2, method="parametric_bootstrap", draws=draws, **RAW)
    first, second = (scalar_moment(power, 0.4, data.std(ddof=1) / np.sqrt(N), 0.2) for power in (1, 2))
    assert result.std[0] == pytest.approx(np.sqrt(second - first**2), rel=4 / np.sqrt(draws))


@pytest.mark.parametrize("name", list(SCENARIOS))
def test_biases_match_the_thesis(name):
    """Within three standard errors of our data sets, the thesis's 250, and the Monte Carlo deviation."""
    scenario, rng, count, runs = SCENARIOS[name], np.random.default_rng(0), 60, 4000
    if name == "wide":
        truth = np.where(scenario.truth, *PRINTED_DEVIATION)
    else:
        truth = scenario.monte_carlo(rng, runs).std(axis=0)
    data = scenario.draw(rng, count)
    for method, options, figures in (ROWS[0], ROWS[1], ROWS[3], ROWS[-1]):
        found = scenario.estimates(data, rng, method=method, **options)
        variance = (found.spread / truth) ** 2 * (1 / count + 1 / 250) + (found.std / truth) ** 2 / (2 * runs)
        miss = np.array(scenario.averages(found.std / truth - 1)) - np.divide(published(name, figures), 100)
        assert np.all(np.abs(miss) < 3 * np.array(scenario.averages(np.sqrt(variance)))), method


def test_the_wide_table_takes_its_true_deviation_from_the_few_rows_scenario():
    few, wide = (
        SCENARIOS[name].averages(SCENARIOS[name].monte_carlo(np.random.default_rng(0), 3000).std(axis=0))
        for name in ("few", "wide")
    )
    np.testing.assert_allclose(few, PRINTED_DEVIATION, rtol=0.05)
    assert np.all(np.divide(wide, PRINTED_DEVIATION) > 1.7)
