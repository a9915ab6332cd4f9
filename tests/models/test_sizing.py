import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import comb
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import scale

from steadycast.inference.shorth import TooFewResiduals, d_corrected_interval
from steadycast.models.components import PCR
from steadycast.models.lasso import Lasso
from steadycast.selectors.forward import Forward


def fading(seed, rows=100, columns=12):
    """Weights that fade, so that the criteria disagree on where to stop."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, columns))
    return X, X @ 0.7 ** np.arange(columns) + rng.normal(size=rows)


@pytest.mark.parametrize("seed", range(4))
def test_information_criteria_match_statsmodels(seed):
    X, y = fading(seed)
    order = Forward(size=12).fit(X, y).order_
    fits = [sm.OLS(y, np.c_[np.ones(100), X[:, order[:size]]]).fit() for size in range(13)]
    scores = {
        "aic": [fit.aic for fit in fits],
        "bic": [fit.bic for fit in fits],
        "cp": [fit.ssr / fits[-1].scale + 2 * len(fit.params) for fit in fits],
        "ebic": [fit.bic + 2 * np.log(comb(13, len(fit.params))) for fit in fits],
    }
    for criterion, values in scores.items():
        assert Forward(criterion).fit(X, y).support_.sum() == np.argmin(values)


@pytest.mark.parametrize(("seed", "gap"), [(0, 0), (1, 0), (2, 7), (3, 30)])
def test_cross_validation_matches_time_series_split(seed, gap):
    X, y = fading(seed)
    folds = TimeSeriesSplit(5, test_size=10, gap=gap)
    models = [make_pipeline(PCA(size), LinearRegression()) for size in range(1, 13)]
    scores = [
        cross_val_score(m, scale(X), y, cv=folds, scoring="neg_mean_squared_error").mean() for m in models
    ]
    empty = -np.mean([(y[test] - y[train].mean()) ** 2 for train, test in folds.split(X)])
    assert PCR(gap=gap).fit(X, y).size_ == np.argmax([empty, *scores])


@pytest.mark.parametrize(("rows_per_term", "size"), [(10, 9), (30, 3), (100, 0), (2, 12)])
def test_rows_gives_one_term_for_so_many_rows(rows_per_term, size):
    assert PCR("rows", rows_per_term=rows_per_term).fit(*fading(0)).size_ == size


@pytest.mark.parametrize("seed", range(3))
def test_interval_takes_the_shortest_that_covers(seed):
    X, y = fading(seed, columns=6)
    lengths, hits = np.zeros(7), np.zeros(7)
    for train, test in TimeSeriesSplit(5, test_size=10).split(X):
        order = Forward(size=6).fit(X[train], y[train]).order_
        for size in range(7):
            design = np.c_[np.ones(100), X[:, order[:size]]]
            errors = y - design @ np.linalg.lstsq(design[train], y[train])[0]
            low, high = d_corrected_interval(errors[train], 0.9, size + 1)
            lengths[size] += high - low
            hits[size] += np.sum((low <= errors[test]) & (errors[test] <= high))
    expected = np.argmin(np.where(hits / 50 >= 0.89, lengths, np.inf))
    assert Forward("interval").fit(X, y).support_.sum() == expected


def test_interval_passes_over_models_too_large_for_a_fold():
    # The first fold has 20 rows, which give no interval for more than 17 terms.
    assert 0 < PCR("interval").fit(*fading(0, rows=40, columns=30)).size_ < 17


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        (Lasso("cp"), ValueError, "variance of the full model"),
        (Lasso(gap=20), ValueError, "too few to cross-validate"),
        (Lasso("interval", level=0.99), TooFewResiduals, "at least 100"),
        (Lasso("aicc"), ValueError, 'did you mean "aic"'),
        (Lasso(size=-1), ValueError, "size must be"),
        (Lasso(size=2, alpha=0.1), ValueError, "give one of them"),
        (Lasso(level=90), ValueError, "level must be"),
    ],
)
def test_what_cannot_be_done_is_explained(model, error, message):
    with pytest.raises(error, match=message):
        model.fit(*fading(0, rows=20, columns=30))
