import numpy as np
import pytest
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from steadycast.models.components import PCR, PLS

PEERS = {
    PCR: lambda size: make_pipeline(StandardScaler(), PCA(size, svd_solver="full"), LinearRegression()),
    PLS: PLSRegression,
}


def factors(rows, columns):
    rng = np.random.default_rng(0)
    hidden = rng.normal(size=(rows, 3))
    X = hidden @ rng.normal(size=(3, columns)) + 0.3 * rng.normal(size=(rows, columns))
    return X * rng.uniform(1, 50, columns), hidden.sum(axis=1) + 0.3 * rng.normal(size=rows)


@pytest.mark.parametrize("model", PEERS)
@pytest.mark.parametrize("columns", [15, 80])
@pytest.mark.parametrize("size", [1, 4, 12])
def test_predictions_match_scikit_learn(model, columns, size):
    X, y = factors(60, columns)
    ours, peer = model(size=size).fit(X[:40], y[:40]), PEERS[model](size).fit(X[:40], y[:40])
    np.testing.assert_allclose(ours.predict(X[40:]), peer.predict(X[40:]), atol=1e-8)
    assert ours.dof_ == size + 1


@pytest.mark.parametrize("model", PEERS)
def test_components_stop_at_the_rank_with_least_squares(model):
    X, y = factors(60, 5)
    ours = model(size=50).fit(np.c_[X, X], y)
    assert ours.size_ == 5
    np.testing.assert_allclose(ours.predict(np.c_[X, X]), LinearRegression().fit(X, y).predict(X))
