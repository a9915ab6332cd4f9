"""Spare processes give what a thread would, and cost nothing when they fail."""

import copy
from dataclasses import replace
from itertools import chain

import numpy as np
import psutil
import pytest

from steadycast import Study
from steadycast.runners import processes
from steadycast.runners.blas import single_threaded_blas
from steadycast.study.feeds import load_sources
from steadycast.study.plan import make_plan
from steadycast.walkforward.walk import Walk
from tests.api.project import wait_for
from tests.worlds import driven


@pytest.fixture
def batch():
    study = Study(sources={"a": driven()}, target="a.y", methods=["bpa+ols"], window=100)
    track = make_plan(study, load_sources(study)).tracks[-1]
    return Walk([replace(track, wanted=track.wanted[-5:])], keep_newest=True).batches[-1]


def spare_processes():
    children = (child for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE)
    return [child for child in children if processes.__name__ in child.cmdline()]


@pytest.fixture
def here(monkeypatch):
    """The runs of batches that this process has done itself."""
    runs, run_batches = [], processes.run_batches
    monkeypatch.setattr(processes, "run_batches", lambda batches: runs.append(1) or run_batches(batches))
    return runs


@pytest.fixture
def spares(monkeypatch, batch, here):
    """With its one process ready."""

    def handed_over():
        here.clear()
        started.run([batch])
        return not here

    monkeypatch.setattr(processes, "WORTH_STARTING", 0)
    monkeypatch.setattr(processes, "QUICK_WINDOW", np.inf)
    started = processes.Spares(1)
    with single_threaded_blas():
        wait_for(handed_over)
        yield started
    started.close()
    assert not spare_processes()


def assert_same(fits, batch):
    assert len(fits[-1][0].forecasts)
    for found, expected in zip(chain(*fits), chain(*batch.run()), strict=True):
        np.testing.assert_array_equal(found.forecasts, expected.forecasts)
        np.testing.assert_array_equal(found.scores, expected.scores)


def test_a_process_gives_the_same_fits(spares, batch, here):
    (fits,) = spares.run([batch])
    assert not here and fits[-1][0].refitted
    assert_same(fits, batch)


def test_the_work_of_a_killed_process_is_done_here(spares, batch, here):
    (process,) = spare_processes()
    process.kill()
    assert_same(spares.run([batch])[0], batch)
    assert here


def test_a_model_that_cannot_be_sent_is_fitted_here(spares, batch, here):
    awkward = copy.copy(batch)
    vars(awkward)["own"] = lambda: None
    assert_same(spares.run([awkward])[0], batch)
    assert here


def test_a_short_walk_starts_no_process(batch):
    processes.Spares(1).run([batch])
    assert not spare_processes()
