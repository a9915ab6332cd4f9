"""RFE, SRFE and WRFE against the thesis's algorithms written out with refits, and against its Table 3-2."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import norm
from sklearn.utils.estimator_checks import parametrize_with_checks

from benchmarks.paper_rfe import outcomes, simulate
from steadycast.models.lssvr import LSSVR
from steadycast.selectors.rfe import RFE
from steadycast.selectors.srfe import SRFE
from steadycast.selectors.wrfe import WRFE

FAMILY = [RFE(), RFE(exact=True), SRFE(), WRFE()]


def sample(seed, rows=60, columns=7):
    return simulate(np.random.default_rng(seed), rows, columns)


def error(model):
    return np.mean(model.cv_residuals_**2)


def same_parameters(model, X, y, weights):
    return LSSVR(C=model.C_, width=model.width_, weights=weights).fit(X, y)


def fast_loss(model, X, y, weights):
    return error(same_parameters(model, X, y, weights))


def exact_loss(model, X, y, weights):
    return error(LSSVR(weights=weights).fit(X, y))


def divergence(model, X, y, weights):
    """Equation (3-25), integrated numerically and averaged over the rows."""
    z = np.linspace(-15, 15, 601)[:, None]
    q, r = (
        norm.logpdf(z, -fit.cv_residuals_, np.sqrt(error(fit)))
        for fit in (model, same_parameters(model, X, y, weights))
    )
    return np.trapezoid(np.exp(q) * (q - r), z, axis=0).mean()


def eliminate(X, y, loss):
    """Algorithm 14 with a new model for every trial: the order of removal, and the best support."""
    weights, removed, steps = np.ones(X.shape[1]), [], []
    while weights.any():
        model = LSSVR(weights=weights).fit(X, y)
        steps.append((error(model), weights > 0))
        without = {j: weights * (np.arange(len(weights)) != j) for j in np.flatnonzero(weights)}
        removed.append(min(without, key=lambda j: loss(model, X, y, without[j])))
        weights = without[removed[-1]]
    return removed, min(steps, key=lambda step: step[0])[1]


@parametrize_with_checks([RFE(), SRFE(), WRFE()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("selector", "loss"), [(RFE(), fast_loss), (RFE(exact=True), exact_loss), (SRFE(), divergence)]
)
def test_elimination_equals_the_algorithm_written_out(selector, loss, seed):
    X, y = sample(seed)
    removed, support = eliminate(X, y, loss)
    selector.fit(X, y)
    assert np.argsort(selector.scores_).tolist() == removed
    assert_array_equal(selector.support_, support)


def test_wrfe_moves_only_the_edge_of_the_support_and_only_to_lower_the_error():
    changed = 0
    for seed in range(12):
        X, y = sample(seed, rows=50, columns=12)
        plain, weights = RFE().fit(X, y), WRFE().fit(X, y).weights_
        order, size = np.argsort(-plain.scores_), plain.support_.sum()
        edge = -(-size // 4)
        assert (weights[order[: size - edge]] == 1).all()
        assert (weights[order[size + edge :]] == 0).all()
        assert ((weights == 0) | ((weights >= 0.05) & (weights <= 1))).all()
        if (weights != plain.support_).any():
            changed += 1
            model = LSSVR(weights=plain.support_ * 1.0).fit(X, y)
            assert fast_loss(model, X, y, weights) < error(model)
    assert changed >= 4


def test_table_3_2_at_70_rows():
    """No worse than the thesis in error and non-support. The fifth, faint predictor is not found."""
    wrfe, everything = (outcomes(method, 70, 30) for method in ("WRFE", "all columns"))
    margins = 3 * wrfe.std(axis=0) / np.sqrt(30)
    mse, support, non_support = wrfe.mean(axis=0)
    assert mse + margins[0] < 0.65 < everything[:, 0].mean()
    assert non_support - margins[2] > 0.85
    assert support >= 0.8 - margins[1] - 1e-12


@pytest.mark.parametrize("selector", FAMILY)
def test_scores_ranking_and_support_agree(selector):
    selector.fit(*sample(1, rows=20, columns=30))
    order, size = np.argsort(-selector.scores_), selector.support_.sum()
    assert selector.support_[order[:size]].all()
    assert selector.ranking_[order].tolist() == [1] * size + list(range(2, 32 - size))
    assert selector.scores_[order] == pytest.approx(np.arange(30, 0, -1) / 30)


@pytest.mark.parametrize("selector", FAMILY)
def test_a_constant_column_comes_last_and_a_copy_after_its_original(selector):
    X, y = sample(2)
    selector.fit(np.c_[np.full(len(y), 3.3), X, X[:, 3]], y)
    assert selector.scores_[0] == 0
    assert not selector.support_[0]
    assert selector.ranking_[0] == selector.ranking_.max()
    assert selector.scores_[4] > selector.scores_[-1]


@pytest.mark.parametrize("selector", FAMILY)
def test_nothing_is_selected_when_nothing_varies(selector):
    X, y = sample(3)
    for data in ((X, np.full(len(y), 0.1)), (np.ones_like(X), y), (X[:2], y[:2])):
        assert not selector.fit(*data).support_.any()
        assert np.isfinite(selector.scores_).all()


@pytest.mark.parametrize("selector", FAMILY)
def test_an_absurd_job_is_refused_before_any_work(selector):
    selector.check_size(250, 200)
    with pytest.raises(ValueError, match=r"4,320 rows and 100 candidates.*vif\+wrfe\+lssvr"):
        selector.fit(*sample(0, 4_320, 100))
    with pytest.raises(ValueError, match="at most 5,000 rows"):
        selector.check_size(8_760, 1)


def test_the_exact_form_has_a_lower_limit_and_must_be_a_flag():
    RFE().check_size(1_000, 100)
    with pytest.raises(ValueError, match="shorter window"):
        RFE(exact=True).check_size(1_000, 100)
    with pytest.raises(ValueError, match="exact must be"):
        RFE(exact="yes").fit(*sample(0))
