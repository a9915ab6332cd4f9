import math

import pytest

from steadycast.selectors.error_bound import ErrorBound

BOUND = ErrorBound(p=100, n_pairs=50)


def test_both_branches_by_hand():
    assert BOUND.at(20, 0.8) == pytest.approx(2 * (4 * 0.21 / 1.02) * 400 / 100)
    assert BOUND.at(20, 0.6) == pytest.approx(2 * (1 / 0.38) * 400 / 100)
    assert BOUND.at(20, 0.75) == pytest.approx(2 * (1 / 0.98) * 400 / 100)
    assert BOUND.at(20, 0.8) / 20 == pytest.approx(0.33, abs=0.005)  # the paper's Remark 2


@pytest.mark.parametrize(
    ("q", "inside", "outside"), [(1, 0.52, 0.51), (10, 0.52, 0.5), (50, 0.70, 0.69), (20, 0.55, 0.53)]
)
def test_the_threshold_has_a_range(q, inside, outside):
    assert BOUND.at(q, inside) < BOUND.at(q, outside) == math.inf


def test_q_has_a_range():
    assert BOUND.at(57, 0.9) < BOUND.at(58, 0.9) == math.inf


def test_both_halves_at_a_threshold_is_either_half_midway_to_one():
    assert ErrorBound(100, 50, simultaneous=True).at(20, 0.6) == pytest.approx(BOUND.at(20, 0.8))


def test_any_two_give_the_third():
    assert BOUND.largest_q(0.8, 6.6) == 20
    assert BOUND.largest_q(0.8, 6.5) == 19
    assert BOUND.lowest_threshold(20, 6.6) == 0.8
    assert BOUND.lowest_threshold(20, 6.5) == 0.81


def test_a_bound_out_of_reach_says_what_to_change():
    with pytest.raises(ValueError, match="raise max_false or the threshold"):
        BOUND.largest_q(0.8, 0.001)
    with pytest.raises(ValueError, match="raise max_false or select fewer"):
        BOUND.lowest_threshold(50, 0.1)
