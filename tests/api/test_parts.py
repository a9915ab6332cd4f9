"""Many targets are built, fitted and scored a few at a time, with the same result."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest

from steadycast import Study, backtest
from steadycast.api import fitting
from steadycast.api.backtesting import gather_scores, plan_backtest, score
from steadycast.api.reading import read_sources
from steadycast.runners.threads import threads


@pytest.fixture
def plan(project):
    walks = 100 + np.random.default_rng(0).normal(size=(170, 12)).cumsum(axis=0)
    frame = pd.DataFrame(walks, pd.date_range("2020-01-01", periods=170, name="time")).add_prefix("s")
    study = Study.load(project.data(frame).study(target="d.*", horizons=[1], refit_every=5))
    return plan_backtest(study, read_sources(study))


@pytest.mark.parametrize(("most", "size", "expected"), [(1, 1e9, 1), (5, 1e9, 4), (1, 1, 12)])
def test_the_result_does_not_depend_on_the_parts(plan, monkeypatch, most, size, expected):
    apart = backtest(plan.study)
    monkeypatch.setattr(fitting, "PARTS", most)
    monkeypatch.setattr(fitting, "PART_BYTES", size)
    assert len(list(fitting.split(plan))) == expected
    together = backtest(plan.study)
    for name in ("forecasts", "selections", "refits", "metrics"):
        pd.testing.assert_frame_equal(getattr(together, name), getattr(apart, name), check_exact=True)


def test_few_parts_hold_data_even_if_every_result_is_kept(plan, monkeypatch):
    monkeypatch.setenv("STEADYCAST_THREADS", "2")
    kept, walks, held = [], [], []

    def build(part):
        kept.append(fitting.build_features(plan, part))
        walks.append(weakref.ref(kept[-1].bundles[-1].batches[0][0]))
        gc.collect()
        held.append(sum(walk() is not None for walk in walks))
        return kept[-1]

    with threads() as runner:
        fitted = fitting.fit_each(fitting.select_and_fit, map(build, fitting.split(plan)), runner)
        result = gather_scores(plan, [score(*part) for part in fitted])
    assert result.metrics["target"].nunique() == len(held) == 12 and max(held) <= 3


def test_a_part_that_was_not_fitted_is_not_scored(plan):
    features = fitting.build_features(plan, next(fitting.split(plan)))
    with pytest.raises(ValueError, match="has not been fitted"):
        score(features, [])
