import random
import time
from contextlib import contextmanager

import pandas as pd
import pytest

from steadycast import Study, backtest
from steadycast.api.backtesting import backtest_directly
from steadycast.ledger.entries import Ledger
from tests.api.project import assert_same_forecasts, finish, series, slow_settings, start, wait_for

DATA = series()


def run(study, out=None):
    return backtest_directly(Study.load(study), out).result


def assert_as_if_fresh(result, study):
    fresh = backtest(Study.load(study))
    for name in ("forecasts", "selections", "metrics"):
        pd.testing.assert_frame_equal(getattr(result, name), getattr(fresh, name), check_exact=True)


@contextmanager
def full_disk(size):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_backtest_that_is_killed_again_and_again_resumes_to_the_same_result(project, home, no_mlflow):
    study, chance = project.study(**slow_settings()), random.Random(4)

    def saved():
        return {(file, file.stat().st_size) for file in home.glob("windows/**/*.parquet")}

    for _ in range(2):
        before, process = saved(), start("backtest", study, "--direct", env={"STEADYCAST_THREADS": "1"})
        wait_for(lambda before=before: saved() != before, process)
        time.sleep(chance.uniform(0, 0.3))
        process.kill()
        assert finish(process).returncode != 0
    result = run(study)
    assert result.reused and result.computed
    assert_as_if_fresh(result, study)


def test_only_new_or_touched_windows_are_computed(project, no_mlflow):
    study = project.data(DATA[:250]).study(
        horizons=[1], features={"lags": 2, "exogenous_lags": 2, "rolling": False}
    )
    total = run(study).computed
    assert run(study).computed == 0
    project.data(DATA)
    grown = run(study)
    assert (grown.computed, grown.reused) == (10, total)
    revised = DATA.copy()
    revised.iloc[240, 1] += 1
    project.data(revised)
    touched = run(study)
    assert touched.computed == 19  # the origins from the revised row on
    assert_as_if_fresh(touched, study)


def test_damaged_windows_are_computed_again(project, home, no_mlflow):
    study = project.study()
    run(study)
    file = next(home.glob("windows/**/*.parquet"))
    file.write_bytes(file.read_bytes()[:-200])
    result = run(study)
    assert result.computed and any("damaged" in note.message for note in result.notes)
    assert_as_if_fresh(result, study)


def test_a_window_that_fails_falls_back_to_naive_and_is_counted(project, command, no_mlflow, tmp_path):
    study = project.study(**slow_settings(fails_above=2.0), transform="change", refit_every=3)
    done = command("backtest", study, "--direct", "--out", tmp_path / "out")
    metrics = pd.read_csv(tmp_path / "out" / "metrics.csv").set_index("method")
    assert done.returncode == 0 and 0 < metrics.loc["slow", "fallbacks"] < metrics.loc["slow", "n"]
    assert "fell back to naive (ArithmeticError: too high)" in done.stderr


def test_a_full_disk_leaves_the_outputs_as_they_were(project, command, no_mlflow, tmp_path):
    out = tmp_path / "out"
    run(project.study(), out)
    before, study = {file: file.read_bytes() for file in out.iterdir()}, project.study(window=70)
    with full_disk(4096):
        done = command("backtest", study, "--direct", "--out", out)
    assert done.returncode == 1 and "nothing was changed" in done.stderr
    assert {file: file.read_bytes() for file in out.iterdir()} == before
    assert_as_if_fresh(run(study, out), study)


def test_a_full_disk_leaves_the_ledger_as_it_was(project, command, no_mlflow):
    study = project.study()
    command("forecast", study, "--direct", "--as-of", "2020-06-10")
    ledger = Ledger.of(Study.load(study))
    before = ledger.table()
    with full_disk(ledger.path.stat().st_size):
        done = command("forecast", study, "--direct", "--as-of", "2020-09-01")
    assert done.returncode == 1 and "the ledger" in done.stderr and "unharmed" in done.stderr
    pd.testing.assert_frame_equal(ledger.table(), before)
    assert command("forecast", study, "--direct", "--as-of", "2020-09-01").returncode == 0
    assert ledger.table()["origin"].nunique() == 84
    assert_same_forecasts(ledger.table(), backtest(Study.load(study)).forecasts)


def test_two_backtests_at_once_leave_one_whole_set_of_outputs(project, tmp_path):
    out = tmp_path / "out"
    studies = [project.study(f"{window}.yaml", window=window) for window in (60, 70)]
    racing = [start("backtest", study, "--direct", "--out", out) for study in studies]
    assert [finish(process).returncode for process in racing] == [0, 0]
    winner = backtest(Study.load(studies[int(pd.read_parquet(out / "refits.parquet")["rows"].max() == 70)]))
    pd.testing.assert_frame_equal(pd.read_parquet(out / "forecasts.parquet"), winner.forecasts)
    assert not list(out.glob(".*"))
