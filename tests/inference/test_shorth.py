import math

import numpy as np
import pytest

from steadycast.inference.shorth import (
    TooFewResiduals,
    corrected_count,
    d_corrected_interval,
    frey_interval,
    leverages,
    olive_interval,
    shorth,
    validation_interval,
)


@pytest.mark.parametrize("count", [1, 2, 17, 30])
def test_shorth_is_the_shortest_of_all_intervals_that_hold_the_count(count):
    values = np.random.default_rng(0).exponential(size=30)
    holding = [
        (b - a, a, b) for a in values for b in values if ((a <= values) & (values <= b)).sum() >= count
    ]
    assert shorth(values, count) == min(holding)[1:]


def test_frey_covers_the_count_of_the_formula():
    # 1000 * (0.95 + 1.12 * sqrt(0.05 / 1000)) = 957.9
    assert frey_interval(np.arange(1000.0), 0.95) == (0, 957)
    assert validation_interval(np.arange(1000.0), 0.95) == (0, 957)


@pytest.mark.parametrize(
    ("n", "level", "dof", "count"),
    [(100, 0.95, 2, 96), (100, 0.95, 20, 98), (100, 0.8, 2, 82), (200, 0.9, 4, 184), (2000, 0.95, 2, 1900)],
)
def test_corrected_count(n, level, dof, count):
    assert corrected_count(n, level, dof) == count


def test_d_corrected_is_the_papers_formula_and_olives_at_twice_the_mean_leverage():
    residuals = np.random.default_rng(1).normal(size=100)
    expected = np.array(shorth(residuals, 98)) * 1.15 * math.sqrt(120 / 90)
    assert d_corrected_interval(residuals, 0.95, 10) == pytest.approx(expected)
    low, high = olive_interval(residuals, 0.95, 10, np.array([0.2, 3.8]))
    assert np.column_stack([low, high]) == pytest.approx(np.array([expected, 2 * expected]))


@pytest.mark.parametrize(("n", "p"), [(20, 2), (100, 5), (100, 80)])
def test_intervals_cover_new_rows_even_when_the_fit_is_crowded(n, p):
    rng, runs, covered = np.random.default_rng(2), 100, []
    for _ in range(runs):
        X, y = rng.normal(size=(n + 50, p - 1)), rng.exponential(size=n + 50)
        design = np.column_stack([np.ones(n + 50), X])
        errors = y - design @ np.linalg.lstsq(design[:n], y[:n])[0]
        intervals = (
            d_corrected_interval(errors[:n], 0.9, p),
            olive_interval(errors[:n], 0.9, p, leverages(X[:n], X[n:])),
        )
        covered.append([np.mean((low <= errors[n:]) & (errors[n:] <= high)) for low, high in intervals])
    assert (np.mean(covered, axis=0) > 0.9 - 3 * np.std(covered, axis=0) / math.sqrt(runs)).all()


def test_leverages_match_the_hat_matrix_whatever_is_redundant():
    X = np.random.default_rng(3).normal(size=(40, 3)) * [1, 1e6, 1e-6]
    basis = np.linalg.qr(np.column_stack([np.ones(40), X]))[0]
    padded = np.column_stack([X, X[:, 0], np.full(40, 7.0)])
    assert leverages(padded, padded) == pytest.approx((basis**2).sum(axis=1))
    assert leverages(X, X[:1])[0] == leverages(X, X)[0]
    assert leverages(X[:, :0], X[:2, :0]) == pytest.approx([1 / 40] * 2)


def test_too_few_residuals_are_refused():
    values = np.arange(39.0)
    assert frey_interval(values, 0.95) == (0, 38)
    with pytest.raises(TooFewResiduals, match="at least 39"):
        frey_interval(values[:38], 0.95)
    with pytest.raises(TooFewResiduals, match="at least 20"):
        d_corrected_interval(values[:0], 0.95, 1)
    with pytest.raises(TooFewResiduals, match="38 parameters to 39 rows"):
        olive_interval(values, 0.9, 38, np.zeros(1))


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="NaN"):
        shorth(np.array([1, np.nan, 2]), 2)
    with pytest.raises(ValueError, match="cannot cover 3"):
        shorth(np.zeros(2), 3)
    with pytest.raises(ValueError, match="level"):
        frey_interval(np.zeros(50), 90)
