import numpy as np
import pytest
from sklearn import linear_model
from sklearn.model_selection import TimeSeriesSplit
from sklearn.preprocessing import scale

from steadycast.models.lasso import AdaptiveLasso, ElasticNet, Lasso, RelaxedLasso
from steadycast.selectors.lasso import (
    AdaptiveLassoSelector,
    ElasticNetSelector,
    LassoSelector,
    RelaxedLassoSelector,
)
from steadycast.solvers.active_set import penalised_path
from steadycast.solvers.canonical import Canonical

PRECISE = {"tol": 1e-12, "max_iter": 100_000}


def sparse(rows=120, columns=30, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, columns)) + 0.7 * rng.normal(size=(rows, 1))
    return scale(X), scale(X[:, :4] @ [2, -1.5, 1, 0.8] + rng.normal(size=rows))


@pytest.mark.parametrize("shape", [(120, 30), (30, 60), (20, 400)])
@pytest.mark.parametrize("l1_ratio", [1, 0.3])
def test_a_fixed_penalty_matches_scikit_learn_in_any_units(shape, l1_ratio):
    X, y = sparse(*shape)
    peer = linear_model.ElasticNet(alpha=0.03, l1_ratio=l1_ratio, **PRECISE).fit(X, y)
    units = np.geomspace(1e-3, 1e3, shape[1])
    ours = ElasticNet(alpha=0.03, l1_ratio=l1_ratio).fit(X * units + 5, 10 * y - 3)
    np.testing.assert_allclose(ours.coef_ * units, 10 * peer.coef_, atol=1e-6)
    np.testing.assert_allclose(ours.predict(X * units + 5), 10 * peer.predict(X) - 3, atol=1e-6)


def test_cross_validation_matches_scikit_learn():
    X, y = sparse()
    peer = linear_model.LassoCV(eps=1e-4, cv=TimeSeriesSplit(5, test_size=12, gap=3), **PRECISE).fit(X, y)
    ours = Lasso(gap=3).fit(X, y)
    assert ours.alpha_ == pytest.approx(peer.alpha_)
    np.testing.assert_allclose(ours.coef_, peer.coef_, atol=1e-7)


def test_relaxed_is_least_squares_on_the_lassos_columns():
    X, y = sparse()
    kept = linear_model.Lasso(alpha=0.05, **PRECISE).fit(X, y).coef_ != 0
    expected = linear_model.LinearRegression().fit(X[:, kept], y).predict(X[:, kept])
    np.testing.assert_allclose(RelaxedLasso(alpha=0.05).fit(X, y).predict(X), expected, atol=1e-9)


def test_adaptive_is_a_lasso_on_columns_weighted_by_the_pilot():
    X, y = sparse()
    pilot = np.abs(linear_model.Ridge(alpha=120 * Canonical.of(X, y).likeliest_penalty).fit(X, y).coef_)
    pilot /= pilot.max()
    peer = linear_model.Lasso(alpha=0.003, **PRECISE).fit(X * pilot, y)
    np.testing.assert_allclose(AdaptiveLasso(alpha=0.003).fit(X, y).coef_, peer.coef_ * pilot, atol=1e-7)


@pytest.mark.parametrize("size", [0, 1, 2, 7, 19])
def test_a_size_is_met_exactly_by_a_true_lasso_solution(size):
    X, y = sparse(60, 200)
    ours = Lasso(size=size).fit(X, y)
    assert ours.size_ == np.count_nonzero(ours.coef_) == size
    peer = linear_model.Lasso(alpha=ours.alpha_, **PRECISE).fit(X, y)
    np.testing.assert_allclose(ours.coef_, peer.coef_, atol=1e-7)


@pytest.mark.parametrize("rows", [12, 40, 300])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
def test_every_model_is_optimal_on_lags_their_changes_and_near_copies(rows, l1_ratio):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        lags = np.lib.stride_tricks.sliding_window_view(rng.normal(size=rows + 20).cumsum(), 21)
        past = lags[:, :-1]
        near = past[:, -5:] + np.geomspace(1e-10, 1e-4, 5) * rng.normal(size=(rows, 5))
        X, y = scale(np.c_[past, np.diff(past), -past[:, -3:], near]), scale(lags[:, -1])
        alphas = np.geomspace(2, 1e-5, 40)
        path = penalised_path(X, y, alphas, np.ones(47), l1_ratio=l1_ratio, relaxed=False, limit=47)
        l1 = alphas[:, None] * l1_ratio
        gradients = (y - path.coefs @ X.T) @ X / rows - (alphas[:, None] - l1) * path.coefs
        assert (np.abs(gradients) <= l1 + 1e-9).all()
        assert (np.abs(gradients - l1 * np.sign(path.coefs))[path.coefs != 0] < 1e-9).all()


def test_the_lasso_keeps_one_copy_and_the_elastic_net_both():
    X, y = sparse()
    X = np.c_[X, X[:, 0]]
    assert LassoSelector().fit(X, y).support_[[0, -1]].tolist() == [True, False]
    first, copy = ElasticNet().fit(X, y).coef_[[0, -1]]
    assert first == pytest.approx(copy)
    assert first > 0


@pytest.mark.parametrize(
    ("selector", "model"),
    [
        (LassoSelector, Lasso),
        (RelaxedLassoSelector, RelaxedLasso),
        (AdaptiveLassoSelector, AdaptiveLasso),
        (ElasticNetSelector, ElasticNet),
    ],
)
def test_a_selector_scores_its_models_coefficients(selector, model):
    X, y = sparse()
    sizes, fitted = np.abs(model().fit(X, y).coef_), selector().fit(X, y)
    np.testing.assert_allclose(fitted.scores_, sizes / sizes.max())
    assert (fitted.get_support() == (sizes > 0)).all()
    assert fitted.support_[:4].all()
