import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import gmean, multivariate_normal
from sklearn import linear_model
from sklearn.preprocessing import scale

from benchmarks.paper_ridge import mse_ratios
from steadycast.models.ridge import RIDGE_RULES, Ridge
from steadycast.solvers.canonical import PENALTIES, Canonical

N, P = 40, 6
GRID = np.geomspace(1e-4, 10, 1200)  # neighbours differ by 1%


def collinear(rows=N, columns=P, seed=1):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, columns)) + 2 * rng.normal(size=(rows, 1))
    return X, X @ rng.normal(size=columns) + 2 * rng.normal(size=rows)


@pytest.fixture(scope="module")
def by_hand():
    """Each rule from the paper's appendix, on unit-length data, with explicit inverses and grid searches."""
    X, y = (scale(values) / np.sqrt(N) for values in collinear())
    ols = sm.OLS(y, sm.add_constant(X)).fit()
    lam, Q = np.linalg.eigh(X.T @ X)
    s2, beta, fitted = ols.scale, ols.params[1:], ols.fittedvalues
    a2 = (Q.T @ beta) ** 2
    solvers = np.linalg.inv(X.T @ X + GRID[:, None, None] * np.eye(P)) @ X.T
    rss = np.square(y - solvers @ y @ X.T).sum(axis=1)
    covariances = solvers @ solvers.mT
    complexity = P * np.log(np.linalg.trace(covariances) / P) - np.linalg.slogdet(covariances)[1]
    hkb, lw = P * s2 / (beta @ beta), P * s2 / (fitted @ fitted)
    icomp = GRID[np.argmin(N * np.log(rss) + complexity)]
    k4, previous = hkb, 1e-99
    while k4 / previous - 1 > 20 * (np.trace(np.linalg.inv(X.T @ X)) / P) ** -1.3:
        previous, k4 = k4, P * s2 / np.square(np.linalg.solve(X.T @ X + k4 * np.eye(P), X.T @ y)).sum()
    k27, x = 0, np.geomspace(1e-4, 10, 12_000)[:, None]
    for _ in range(100):
        k27 = x[
            np.argmin(((s2 * lam + x**2 * a2 * (lam / (lam + k27)) ** 2) / (lam + x) ** 2).sum(axis=1)), 0
        ]
    return {
        1: s2 / a2.max(),
        2: hkb,
        3: s2 * np.square(X.T @ y).sum() / (fitted @ fitted) ** 2,
        4: k4,
        5: lw,
        6: min(GRID, key=lambda k: abs(np.sum(a2 / (s2 / k + s2 / lam)) - P)),
        7: linear_model.RidgeCV(alphas=GRID).fit(X, y).alpha_,
        8: GRID[np.argmin(rss / (N - 1 - np.linalg.trace(solvers @ X)) ** 2)],
        10: P * s2 / np.sum(a2 / (1 + np.sqrt(1 + lam * a2 / s2))),
        11: hkb * (P - 2) / P,
        12: lw * (P - 2) / P,
        13: s2 / gmean(a2),
        14: np.median(s2 / a2),
        15: 1 / (a2.max() / s2 + (N - P) / lam.max()),
        16: 1 / np.min(a2 / s2 + (N - P) / lam),
        17: icomp,
        18: max(lw, icomp),
        19: np.max(s2 / a2 + 1 / lam),
        20: np.mean(s2 / a2 + 1 / lam),
        21: np.median(s2 / a2 + 1 / lam),
        22: lw + 1 / lam.max(),
        23: gmean(np.sqrt(a2 / s2)),
        24: gmean(np.sqrt(s2 / a2)),
        25: np.median(np.sqrt(a2 / s2)),
        26: hkb - 1 / (N * np.linalg.inv(X.T @ X).diagonal().max()),
        27: k27,
    }


@pytest.mark.parametrize("rule", [rule for rule in range(1, 28) if rule != 9])
def test_each_rule_matches_its_formula(rule, by_hand):
    tolerance = 0.01 if rule in (6, 7, 8, 17, 18, 27) else 1e-9
    assert Ridge(rule).fit(*collinear()).k_ == pytest.approx(by_hand[rule], rel=tolerance)


def test_the_bootstrap_rule_minimises_the_out_of_bag_error():
    X, y = (scale(values) for values in collinear())
    loss = 0
    for drawn in np.random.default_rng(3).integers(N, size=(50, N)):
        unseen = np.setdiff1d(np.arange(N), drawn)
        targets = np.tile(y[drawn, None], len(PENALTIES))
        fit = linear_model.Ridge(alpha=N * PENALTIES, solver="svd").fit(X[drawn], targets)
        loss += np.square(y[unseen, None] - fit.predict(X[unseen])).sum(axis=0)
    assert Ridge(9, random_state=3).fit(X, y).k_ == PENALTIES[np.argmin(loss)]


@pytest.mark.parametrize(
    ("rule", "k", "digits"),
    [
        ("hoerl_kennard_baldwin", 0.013076, 6),
        ("lawless_wang", 0.00897, 6),
        (11, 0.006538, 6),
        (27, 0.0601, 4),
    ],
)
def test_hald_values(shared, rule, k, digits):
    table = np.loadtxt(shared / "regression" / "hald.csv", delimiter=",", skiprows=1, usecols=range(1, 6))
    assert round(Ridge(rule).fit(table[:, 1:], table[:, 0]).k_, digits) == k


@pytest.mark.parametrize("columns", [6, 100])
def test_coefficients_match_scikit_learn(columns):
    X, y = collinear(columns=columns)
    ours = Ridge().fit(X, y)
    peer = linear_model.Ridge(alpha=N * ours.k_).fit(scale(X), y)
    np.testing.assert_allclose(ours.coef_ * X.std(axis=0), peer.coef_, atol=1e-9)
    np.testing.assert_allclose(ours.predict(X), peer.predict(scale(X)), atol=1e-9)
    gram = scale(X) @ scale(X).T
    assert ours.dof_ == pytest.approx(1 + np.trace(np.linalg.solve(gram + N * ours.k_ * np.eye(N), gram)))


def test_the_likeliest_penalty_maximises_the_normal_likelihood():
    X, y = (scale(values) for values in collinear(30, 25))
    contrasts = np.linalg.svd(np.ones((30, 1)))[0][:, 1:]
    Z, z = contrasts.T @ X, contrasts.T @ y

    def posterior(k):
        shape = np.eye(29) + Z @ Z.T / (30 * k)
        variance = z @ np.linalg.solve(shape, z) / 28
        return multivariate_normal(cov=variance * shape).logpdf(z) + np.log(variance) / 2

    assert Canonical.of(X, y).likeliest_penalty == max(PENALTIES[15:], key=posterior)


@pytest.mark.parametrize("rule", RIDGE_RULES)
def test_copies_share_a_weight_and_an_exact_fit_is_left_alone(rule):
    X, y = collinear()
    coef = Ridge(rule).fit(np.c_[X, X[:, 0], np.full(N, 0.1)], y).coef_
    assert coef[0] == pytest.approx(coef[P])
    assert coef[-1] == 0
    np.testing.assert_allclose(Ridge(rule).fit(X, X.sum(axis=1)).coef_, 1)


@pytest.mark.parametrize("rule", range(1, 28))
def test_no_rule_fits_noise_when_columns_are_as_many_as_rows(rule):
    # Interpolation has many times the noise's error here.
    for columns in (38, 39, 60):
        rng = np.random.default_rng(columns)
        X, y = rng.normal(size=(240, columns)), rng.normal(size=240)
        assert np.square(Ridge(rule).fit(X[:40], y[:40]).predict(X[40:]) - y[40:]).mean() < 2


def test_the_papers_rule_gains_on_collinear_columns_and_is_harmless_without_noise():
    assert mse_ratios([27], (None, 1, 12, 20, 0.999), 50, seed=0) < 0.2
    iterated, fixed = mse_ratios([27, 19], (10, 0.01, 4, 100, 0.4), 50, seed=0)
    assert iterated == pytest.approx(1, abs=0.01)
    assert fixed > 100


@pytest.mark.parametrize("rule", [0, 28, 2.0, True, None, "lawles_wang"])
def test_an_unknown_rule_is_refused(rule):
    with pytest.raises(ValueError, match=r'from 1 to 27|did you mean "lawless_wang"'):
        Ridge(rule).fit(*collinear())
