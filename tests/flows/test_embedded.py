"""The commands as a new user runs them, with no server of their own."""

import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import psutil
import pytest

from steadycast import Study, backtest
from steadycast.ledger.entries import Ledger
from tests.api.project import SETTINGS, finish, series, slow_settings, start, wait_for

pytestmark = pytest.mark.xdist_group("embedded")


@pytest.fixture(scope="module")
def shared_home(tmp_path_factory):
    return tmp_path_factory.mktemp("a home, 100% odd?")


@pytest.fixture
def used_home(shared_home, monkeypatch):
    """One home for several tests, so that Prefect's database is made once."""
    monkeypatch.setenv("STEADYCAST_HOME", str(shared_home))
    return shared_home


def recorded(home, study):
    """The states of a study's flow runs, and the names and states of their tasks."""
    with closing(sqlite3.connect(home / "prefect" / "prefect.db")) as database:
        flows = f"flow_run WHERE name LIKE '{Path(study).stem}-%'"
        tasks = f"SELECT name, state_type FROM task_run WHERE flow_run_id IN (SELECT id FROM {flows})"
        return [s for (s,) in database.execute(f"SELECT state_type FROM {flows}")], list(
            database.execute(tasks)
        )


def alive(processes):
    return [p for p in psutil.wait_procs(processes, timeout=0)[1] if p.status() != psutil.STATUS_ZOMBIE]


def test_two_first_runs_at_once_both_work_and_issue_once(project, used_home):
    study = project.study("race.yaml", name="race")
    racing = [start("forecast", study, "--as-of", "2020-09-16") for _ in range(2)]
    runs = [finish(process) for process in racing]
    assert [(run.returncode, run.stderr) for run in runs] == [(0, "")] * 2
    assert sorted("Nothing new" in run.stdout for run in runs) == [False, True]
    assert len(Ledger.of(Study.load(study)).table()) == 4
    flows, tasks = recorded(used_home, study)
    assert flows == ["COMPLETED"] * 2 and tasks.count(("log-to-mlflow", "COMPLETED")) == 2


def test_the_backtest_flow_is_quiet_complete_and_in_mlflow(project, used_home, offline, tmp_path):
    from mlflow import MlflowClient

    study, out = project.study("real.yaml", methods=["ols", "bpa+ols"]), tmp_path / "out"
    store = {"MLFLOW_TRACKING_URI": f"sqlite:///{tmp_path}/mlflow.db"}
    done = finish(start("backtest", study, "--out", out, mlflow=True, env=store, cwd=tmp_path))
    assert (done.returncode, done.stderr) == (0, "") and "beats naive" in done.stdout
    expected = backtest(Study.load(study))
    pd.testing.assert_frame_equal(
        pd.read_parquet(out / "forecasts.parquet"), expected.forecasts, check_exact=True
    )

    flows, tasks = recorded(used_home, study)
    assert flows == ["COMPLETED"] and {state for _, state in tasks} == {"COMPLETED"}
    names = {name.split()[0] for name, _ in tasks}
    assert names == {
        "read",
        "plan",
        "features",
        "fit",
        "score",
        "gather-scores",
        "write-report",
        "log-to-mlflow",
    }
    assert not list(Path(offline["PREFECT_HOME"]).glob("*.db"))

    client = MlflowClient(store["MLFLOW_TRACKING_URI"])
    runs = client.search_runs([client.get_experiment_by_name("walk").experiment_id])
    (parent,) = (run for run in runs if "mlflow.parentRunId" not in run.data.tags)
    assert {file.name for file in out.iterdir()} <= {
        a.path for a in client.list_artifacts(parent.info.run_id)
    }
    logged = {
        (run.data.params["method"], int(run.data.params["horizon"])): run.data.metrics["mape"]
        for run in runs
        if run is not parent
    }
    assert logged == expected.metrics.set_index(["method", "horizon"])["mape"].to_dict()


def under_way(project, tmp_path, name, rows, *options):
    """A backtest flow that has begun to fit its windows, and its study."""
    fitters = tmp_path / "fitters"
    fitters.mkdir()
    project.data(series(pd.date_range("2020-01-01", periods=rows)))
    study = project.study(f"{name}.yaml", name=name, **slow_settings())
    process = start("backtest", study, *options, env={"TEST_FITTERS": str(fitters)})
    wait_for(lambda: list(fitters.iterdir()), process)
    return process, study


def test_a_server_that_dies_costs_no_results(project, used_home, tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_CLIENT_MAX_RETRIES", "2")
    process, _ = under_way(project, tmp_path, "orphan", 260, "--out", tmp_path / "out")
    (server,) = psutil.Process(process.pid).children()
    server.kill()
    done = finish(process)
    assert done.returncode == 1 and "Prefect server failed" in done.stderr and "Traceback" not in done.stderr
    assert (tmp_path / "out" / "metrics.csv").exists()


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_no_server_outlives_its_run(project, used_home, tmp_path, blow):
    process, study = under_way(project, tmp_path, blow.name.lower(), 700)
    children = psutil.Process(process.pid).children(recursive=True)
    listening = [c.laddr.ip for child in children for c in child.net_connections() if c.status == "LISTEN"]
    process.send_signal(blow)
    done = finish(process)
    assert listening == ["127.0.0.1"]
    assert done.returncode != 0 and "Traceback" not in done.stderr
    wait_for(lambda: not alive(children), seconds=30)
    if blow == signal.SIGINT:
        assert recorded(used_home, study)[0] == ["CRASHED"]


@pytest.mark.parametrize(
    ("verb", "changes", "said"),
    [
        ("backtest", {"windwo": 5}, 'did you mean "window"'),
        ("backtest", {"target": "d.yy"}, "d.y"),
        ("backtest", {"window": 5000}, "longer than the data"),
        ("backtest", {"test": {"start": "2031-01-01"}}, "no values"),
        ("backtest", {"target": "d.flat"}, "constant"),
        ("backtest --out study.yaml/out", {}, "cannot write"),
        ("backtest --dask nonsense://", {}, "not an address"),
        ("forecast --as-of tomorrow", {}, "not a time"),
        ("forecast --as-of 1999-01-01", {}, "later as-of"),
        ("explain", {"methods": ["seasonal_naive"]}, "nothing to explain"),
        ("explain --as-of tomorrow", {}, "not a time"),
        ("ingest", {"sources": {"d": "absent.csv"}}, "absent.csv"),
        ("serve", {}, "no schedule"),
        ("serve", {"schedule": {"cron": "61 * * * *"}}, "five fields"),
        ("serve study.yaml", {"schedule": {"cron": "1 * * * *"}}, f'named "{SETTINGS["name"]}"'),
        ("serve --port 70000", {"schedule": {"cron": "1 * * * *"}}, "--port"),
    ],
)
def test_bad_input_gets_one_message_before_any_server(
    project, command, home, monkeypatch, verb, changes, said
):
    study = project.data(series().assign(flat=1.0)).study(**changes)
    monkeypatch.chdir(project.folder)
    done = command(*verb.split(), study)
    assert done.returncode == 2 and said in done.stderr and done.stderr.count("\n") == 1
    assert not (home / "prefect").exists() and not (home / "mlflow.db").exists()


def test_a_server_that_is_set_but_down_is_named(project, refusing):
    done = finish(start("ingest", project.study(), env={"PREFECT_API_URL": f"http://{refusing}/api"}))
    assert done.returncode == 1 and refusing in done.stderr and done.stderr.count("\n") == 1


def test_serve_needs_nothing_else(project, used_home, api, tmp_path):
    study, log = project.study(name="served", schedule={"cron": "0 0 1 1 *"}), tmp_path / "log"
    with log.open("w") as stream:
        process = start("serve", study, "--port", 0, stdout=stream, stderr=stream)
    try:
        wait_for(lambda: "Ctrl-C" in log.read_text(), process)
        server = api(log.read_text().partition("PREFECT_API_URL=")[2].partition(")")[0])
        deployment = wait_for(lambda: server.deployments().get("served"), process)
        assert deployment["global_concurrency_limit"]["limit"] == 1
        planned = wait_for(
            lambda: server.post("flow_runs/filter", flow_runs={"tags": {"all_": ["auto-scheduled"]}}), process
        )
        assert all("-01-01T00:00" in run["expected_start_time"] for run in planned)
        run = server.schedule(deployment)
        assert wait_for(lambda: server.ending(run), process)["type"] == "COMPLETED", log.read_text()
        children = psutil.Process(process.pid).children(recursive=True)
        host = next(
            child for child in psutil.Process(process.pid).children() if "server.host" in str(child.cmdline())
        )
        wait_for(lambda: host.cpu_percent(1) < 15, process, seconds=30)  # an idle server sleeps
    finally:
        process.send_signal(signal.SIGINT)
        finish(process)
    assert "Traceback" not in log.read_text()
    assert len(Ledger.of(Study.load(study)).table()) == 4
    wait_for(lambda: not alive(children), seconds=30)
