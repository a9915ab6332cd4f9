"""What Prefect's interface shows of each flow: its tasks, their edges, their names and their logs."""

import re

import numpy as np
import pandas as pd
import pytest

from steadycast import Study, backtest
from tests.api.project import ROOT, series, wait_for
from tests.flows.conftest import WEB

pytestmark = [
    pytest.mark.xdist_group("servers"),
    pytest.mark.usefixtures("no_mlflow"),
    pytest.mark.filterwarnings("ignore::steadycast.DataWarning"),
]
DATA = series()
FITTING = {("read", "plan"), ("plan", "features"), ("features", "fit")}
SCORING = FITTING | {
    ("features", "score"),
    ("fit", "score"),
    ("score", "gather-scores"),
    ("plan", "gather-scores"),
    ("gather-scores", "write-report"),
    ("write-report", "log-to-mlflow"),
}
EDGES = {
    "ingest": {("read", "describe-sources")},
    "backtest": SCORING | {("plan", "write-report")},
    "explain": SCORING | {("plan", "explain"), ("gather-scores", "explain"), ("explain", "write-report")},
    "forecast": FITTING
    | {("features", "predict"), ("fit", "predict"), ("predict", "append-to-ledger")}
    | {("plan", "append-to-ledger"), ("append-to-ledger", "watch"), ("append-to-ledger", "log-to-mlflow")}
    | {("append-to-ledger", "write-report"), ("write-report", "log-to-mlflow")},
}


def graph(server, run, last):
    """The names of each task's parents, by its name, from the call that draws the interface's graph."""

    def recorded():
        nodes = dict(WEB.get(f"{server.address}/flow_runs/{run}/graph-v2").json()["nodes"])
        ended = {node["label"] for node in nodes.values() if node["state_type"] == "COMPLETED"}
        return last in ended and len(ended) == len(nodes) and nodes

    nodes = wait_for(recorded, seconds=60)
    return {node["label"]: {nodes[p["id"]]["label"] for p in node["parents"]} for node in nodes.values()}


@pytest.mark.parametrize("kind", EDGES)
def test_every_task_but_the_readers_has_an_edge_a_name_and_a_log(project, on_server, kind):
    from pkgutil import resolve_name

    DATA[["x"]].to_csv(project.data(DATA[["y", "z"]]).folder / "e.csv")
    study = project.study(sources={"d": "d.csv", "e": "e.csv"}, target=["d.y", "d.z"], horizons=[1])
    run = resolve_name(f"steadycast.flows.{kind}:{kind}_flow")(study, return_state=True)
    run = run.state_details.flow_run_id
    parents = graph(on_server, run, "describe-sources" if kind == "ingest" else "log-to-mlflow")

    assert {name for name in parents if not parents[name]} == {"read d", "read e"}
    # Prefect adds an edge wherever a result holds an earlier one's object, such as a source's time of fetch.
    assert {(p.split()[0], name.split()[0]) for name in parents for p in parents[name]} >= EDGES[kind]
    if kind != "ingest":
        assert parents["plan"] == {"read d", "read e"}
        for target in ("d.y", "d.z"):
            assert parents[f"fit {target} ols #1"] == {f"features {target}"}
            ending = parents[f"{'predict' if kind == 'forecast' else 'score'} {target}"]
            assert {name.split()[1] for name in ending} == {target}

    def said():
        logs = on_server.post("logs/filter", logs={"flow_run_id": {"any_": [str(run)]}})
        own = {log["task_run_id"]: log["message"] for log in logs if "Finished in" not in log["message"]}
        return len(own.keys() - {None}) == len(parents) and own.values()

    assert "Read 260 rows of 2 columns, up to 2020-09-16 00:00:00." in wait_for(said, seconds=60)


def test_the_documented_flow_puts_a_users_step_between_two_of_ours(project, on_server, tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "flows.md").read_text("utf-8"), re.DOTALL)
    exec(code, page := {"__name__": "page"})
    spiked, blanked = DATA.copy(), DATA.copy()
    spiked.iloc[200, 1], blanked.iloc[200, 1] = 950, np.nan
    study = project.data(spiked).study(sources={"air": "d.csv"}, target="air.y", safeguards=False)
    uncleaned = backtest(Study.load(study)).forecasts

    state = page["cleaned_backtest"](study, str(tmp_path / "out"), return_state=True)
    written = pd.read_parquet(tmp_path / "out" / "forecasts.parquet")
    project.data(blanked)
    pd.testing.assert_frame_equal(written, backtest(Study.load(study)).forecasts, check_exact=True)
    assert not written.equals(uncleaned)
    parents = graph(on_server, state.state_details.flow_run_id, "log-to-mlflow")
    (own,) = parents["plan"]
    assert own.startswith("blank_above") and parents[own] == {"read air"}
