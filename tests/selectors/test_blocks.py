import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import chisquare

from steadycast.selectors.blocks import default_block_length, draw_halves


@pytest.mark.parametrize(("n", "length"), [(3, 1), (75, 5), (100, 7), (720, 24), (500, 2)])
def test_pairs_are_disjoint_halves_of_every_second_block_from_the_end(n, length):
    halves = draw_halves(n, length, 20, np.random.default_rng(0))
    age = (n - 1 - np.arange(n)) // length
    kept = np.flatnonzero((age % 2 == 0) & (age < n // length))
    assert_array_equal(halves.rows.ravel(), kept)
    for pair in halves.pairs:
        first, second = (halves.rows_of(half) for half in pair)
        assert len(first) == len(second) == halves.size == len(kept) // length // 2 * length
        assert (np.diff(first) > 0).all()
        assert not np.isin(first, second).any()


def test_every_split_is_equally_likely_and_each_half_is_listed_once():
    halves = draw_halves(9, 1, 6000, np.random.default_rng(0))  # five blocks: 30 ways to take two and two
    _, counts = np.unique(halves.pairs, axis=0, return_counts=True)
    assert (len(halves.blocks), len(counts)) == (10, 30)
    assert chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize(
    ("n", "season", "gap", "length"),
    [
        (2000, None, 0, 45),
        (75, None, 0, 5),
        (10, None, 0, 1),
        (8760, 24, 0, 96),
        (720, 24, 0, 24),
        (720, 24, 30, 48),
        (2000, None, 100, 100),
        (75, None, 100, 5),
        (100, 12, 0, 5),  # blocks of six months would never show half of the year
    ],
)
def test_default_length(n, season, gap, length):
    assert default_block_length(n, season, gap) == length
