import numpy as np
import pytest

from steadycast.selectors.forward import Forward
from steadycast.solvers.scaling import scale
from steadycast.solvers.stepwise import forward_steps


def correlated(rows, columns):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, columns)).cumsum(axis=1)
    return X, X[:, [2, 9, 17]] @ [2, -2, 1] + rng.normal(size=rows)


@pytest.mark.parametrize("shape", [(80, 20), (30, 100)])
def test_updates_match_refits(shape):
    X, y = correlated(*shape)
    data = scale(X, y)
    steps, order = forward_steps(data.X, data.y, 8), []
    for coefs in steps.coefs[1:]:
        fits = {j: np.linalg.lstsq(data.X[:, [*order, j]], data.y) for j in range(shape[1]) if j not in order}
        order.append(min(fits, key=lambda j: fits[j][1][0]))
        np.testing.assert_allclose(coefs[order], fits[order[-1]][0], atol=1e-9)
    selector = Forward(size=8).fit(X, y)
    assert selector.order_.tolist() == order
    np.testing.assert_allclose(selector.scores_[order], np.arange(8, 0, -1) / 8)


def test_ebic_finds_a_few_among_more_columns_than_rows_and_little_noise():
    rng = np.random.default_rng(0)
    false = 0
    for _ in range(20):
        X, noise = rng.normal(size=(100, 500)), rng.normal(size=100)
        support = Forward().fit(X, X[:, :3].sum(axis=1) + noise).support_
        assert support[:3].all()
        false += support[3:].sum() + Forward().fit(X, noise).support_.sum()
    assert false / 40 < 0.5  # about 0.2, with a standard error of 0.08; BIC takes dozens


def test_a_size_stops_at_the_rank_and_takes_the_first_of_copies():
    X, y = correlated(80, 20)
    assert Forward(size=30).fit(np.c_[X, 3 * X + 1], y).get_support(indices=True).tolist() == list(range(20))


def test_an_exact_fit_ends_the_search():
    X = np.random.default_rng(0).normal(size=(50, 10))
    assert Forward("aic").fit(X, X[:, 4] - 2 * X[:, 7]).order_.tolist() == [7, 4]
