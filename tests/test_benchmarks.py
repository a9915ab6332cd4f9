import importlib
import pkgutil

import numpy as np
import pandas as pd
import pytest

import benchmarks
from benchmarks import arena
from benchmarks.arena_cases import Case
from benchmarks.arena_peers import PEERS

MODULES = [
    found.name
    for found in pkgutil.walk_packages(benchmarks.__path__, "benchmarks.")
    if ".theirs" not in found.name  # these need the peers' environment
]


@pytest.mark.parametrize("name", MODULES)
def test_a_benchmark_imports_and_says_what_it_is_for(name):
    assert importlib.import_module(name).__doc__


def weekly_pattern(rows=120):
    times = pd.date_range("2020-01-01", periods=rows)
    noise = np.random.default_rng(0).normal(size=(rows, 2))
    frame = pd.DataFrame(noise, times, ["y", "x"])
    return Case(frame.assign(y=50 + 5 * times.day_of_week + frame["y"]), (1, 8), 7, test_rows=30, every=4)


def test_the_arena_leaves_out_origins_that_cannot_be_scored():
    case = weekly_pattern()
    assert case.origins.tolist() == [90, 94, 98, 102, 106, 110]
    case.frame.iloc[[95, 110], 0] = np.nan
    assert case.origins.tolist() == [90, 98, 106]


def test_the_arena_scores_a_worked_example():
    case = Case(pd.DataFrame({"y": [0.0, 2, 6]}), (1,), 1, test_rows=3)
    # Naive misses by 2 and 4. The first band holds its outcome, and the second misses by 1, which costs 10.
    made = np.array([[[0, 1, 3]], [[3, 4, 5]]])
    assert arena.scores(case, made) == pytest.approx({"mae": 1.5 / 3, "interval": 7.5 / 3, "coverage": 0.5})


def test_the_arena_lines_up_our_forecasts_with_a_peers():
    case = weekly_pattern()
    ours, theirs = arena.our_forecasts(case, "seasonal_naive"), PEERS["seasonal_naive"](case)
    np.testing.assert_allclose(ours[..., 1], theirs[..., 1])


@pytest.mark.parametrize("peer", ["seasonal_naive", "lightgbm"])
def test_a_peer_reads_nothing_after_its_origin(peer):
    case = weekly_pattern()
    before = PEERS[peer](case)[..., 1]
    case.frame.iloc[case.origins[2] + 1 :] *= 3
    after = PEERS[peer](case)[..., 1]
    np.testing.assert_array_equal(before[:3], after[:3])
    assert (before[3:] != after[3:]).any()
