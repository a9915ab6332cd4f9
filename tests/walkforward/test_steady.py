import numpy as np
import pytest

from steadycast.forecasters.pipeline import Selection
from steadycast.forecasters.settings import Steady
from steadycast.forecasters.steady import SelectionVotes
from steadycast.walkforward.scores import steadiness
from tests.worlds import PLAIN, driven, run


def test_a_predictor_needs_more_to_enter_than_to_stay():
    tally = SelectionVotes(Steady(windows=4, enter=0.75, stay=0.25), 1)
    votes = [0, 0, 0, 0, 1, 0, 1, 1, 0, 0, 0, 0, 1, 1]
    kept = [
        tally.steadied(Selection(np.ones(1), np.array([v], bool)), np.array([0])).support[0] for v in votes
    ]
    assert kept == [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 0, 0, 0]


def test_turnover_and_stability():
    same = steadiness([np.array([1, 2])] * 3, 10)
    assert (same["turnover"], same["stability"]) == (0, 1)
    assert steadiness([np.array([1, 2]), np.array([2, 3])], 10)["turnover"] == pytest.approx(2 / 3)
    rng = np.random.default_rng(0)
    assert abs(steadiness([rng.permutation(30)[:10] for _ in range(400)], 30)["stability"]) < 0.005


def test_steady_selection_turns_over_less():
    methods = [{"method": "forward_aic", "name": str(steady), "steady": steady} for steady in (False, True)]
    metrics = run(
        {"a": driven(400, noise=2)}, "a.y", methods=methods, window=60, refit_every=2, features=PLAIN
    ).metrics
    assert metrics["turnover"][2] < 0.7 * metrics["turnover"][1]
