import shutil

import numpy as np
import pandas as pd
import pytest

from steadycast import Study, backtest
from steadycast.api.forecasting import run_forecast
from steadycast.runners.threads import threads
from steadycast.study.feeds import load_sources
from steadycast.study.origins import Live
from steadycast.study.plan import make_plan
from steadycast.tracking import Logged, process, queue
from steadycast.tracking.destination import Destination, connect, sqlite_uri


@pytest.fixture(scope="session")
def frame():
    driver, noise = np.random.default_rng(0).normal(size=(2, 240))
    series = {"x": driver, "y": 100 + np.cumsum(np.roll(driver, 1) + noise)}
    return pd.DataFrame(series, index=pd.date_range("2020-01-01", periods=240))


@pytest.fixture(scope="session")
def result(frame):
    methods = ["ols", {"method": "ridge", "name": "ridge+short", "window": 40}]
    return backtest(Study(name="toy", sources={"a": frame}, target="a.y", methods=methods, horizons=[1, 2]))


@pytest.fixture(scope="session")
def forecast(result):
    with threads() as runner:
        return run_forecast(make_plan(result.study, load_sources(result.study), Live()), runner)


@pytest.fixture
def report(tmp_path):
    file = tmp_path / "report.html"
    file.write_text("<h1 id=title></h1><script>title.textContent = 'Drawn by a script'</script>")
    return file


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    connect(Destination(sqlite_uri(folder / "mlflow.db"), folder))
    return folder / "mlflow.db"


@pytest.fixture
def client(home, empty_database):
    home.mkdir(exist_ok=True)
    shutil.copy(empty_database, home)
    return connect(Destination.current())


@pytest.fixture
def deliver(home, client, monkeypatch):
    """Logs only join the queue, and this delivers it without the seconds that a process takes to start."""
    from steadycast.tracking.delivery import Delivery

    def run(through=client):
        queue.tidy(Destination.current().queue)
        if errors := Delivery(through, Destination.current()).deliver_queue():
            raise errors[0]

    monkeypatch.setattr(process, "deliver", lambda _: Logged("queued"))
    return run


@pytest.fixture
def runs():
    """An experiment's parent runs and child runs, newest first."""

    def read(client, name="toy"):
        found = client.search_runs([client.get_experiment_by_name(name).experiment_id])
        children = [run for run in found if "mlflow.parentRunId" in run.data.tags]
        return [run for run in found if "mlflow.parentRunId" not in run.data.tags], children

    return read
