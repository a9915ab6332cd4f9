"""The flows from Python and from deployments, on a real Prefect server."""

import re
import signal
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from steadycast.errors import InputError
from tests.api.project import SLOW, finish, series, start, wait_for

pytestmark = pytest.mark.xdist_group("servers")
DATA = series()


@pytest.fixture
def flaky(project):
    """A web server with the project's data, which says "not found" as often as ``failures`` asks."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.calls += 1
            self.send_response(404 if server.calls <= server.failures else 200)
            self.end_headers()
            self.wfile.write((project.folder / "d.csv").read_bytes())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.url = 0, f"http://127.0.0.1:{server.server_port}/d.csv"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("failures", [0, 2])
def test_a_live_source_is_fetched_once_and_retried_by_its_task(project, flaky, on_server, command, failures):
    flaky.failures, name = failures, f"live{failures}"
    done = command("ingest", project.study(name=name, sources={name: flaky.url}))
    assert done.returncode == 0 and flaky.calls == 1 + failures
    ended = {"name": {"any_": [f"read {name}"]}, "state": {"type": {"any_": ["COMPLETED"]}}}
    (task,) = wait_for(lambda: on_server.post("task_runs/filter", task_runs=ended))
    assert task["run_count"] == max(failures, 1)  # the command's own check met the first failure
    assert "2020-09-16" in on_server.artifact(f"ingest-{name}")


def test_bad_input_to_a_flow_is_not_retried(project, flaky, on_server):
    from steadycast.flows.ingest import ingest_flow

    flaky.failures = 0
    with pytest.raises(InputError, match="nope"):
        ingest_flow(project.study(sources={"d": {"url": flaky.url, "columns": ["nope"]}}))
    assert flaky.calls == 1


def test_a_forecast_leaves_an_artifact_and_an_event_when_it_degrades(project, on_server, no_mlflow):
    from steadycast.flows.backtest import backtest_flow
    from steadycast.flows.forecast import forecast_flow

    study = project.data(DATA[:240]).study(name="watched", methods=["lasso"], horizons=[1])
    backtest_flow(study)
    assert "beats naive" in on_server.artifact("backtest-watched")
    run = forecast_flow(study)
    shown, moved = on_server.artifact("forecast-watched"), run.result.predictors["d.y", "lasso", 1]
    assert (
        f"| {run.issued['forecast'].iloc[1]:.2f} |" in shown and "fresh" in shown and "forecast.html" in shown
    )
    assert moved.kept and all(f"`{name}`" in shown for name in (*moved.kept, *moved.went))

    broken = DATA.copy()
    broken.iloc[240:, 0] += 12 * np.random.default_rng(1).normal(size=20)
    assert forecast_flow(project.data(broken).folder.joinpath("study.yaml").as_posix()).watch.alarms
    assert forecast_flow(study).issued.empty
    assert "Nothing new" in on_server.artifact("forecast-watched")
    (event,) = wait_for(lambda: on_server.events("steadycast.forecast.degraded"))
    assert event["resource"]["prefect.resource.id"] == "steadycast.study.watched"
    alarm = event["payload"]["alarms"][0]
    assert (alarm["method"], alarm["measure"]) == ("lasso", "mae") and alarm["live"] > 3 * alarm["backtest"]


def test_a_users_text_is_neither_markup_nor_a_path(project, on_server, no_mlflow, home):
    from markdown_it import MarkdownIt

    from steadycast.basics.disk import slug
    from steadycast.flows.forecast import forecast_flow

    odd = "../{x} <b>[a](b) | *c* _d_ `e`\n# f"
    methods = [{"method": "ols", "name": odd}]
    study = project.study("{x}.yaml", name=odd, methods=methods, sources={odd[2:]: "d.csv"}, target="y")
    forecast_flow(study)
    page = MarkdownIt("js-default", {"html": True}).render(on_server.artifact(f"forecast-{slug(odd)}"))
    assert set(re.findall(r"<(\w+)", page)) <= {
        "h1",
        "h2",
        "p",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
        "code",
    }
    assert page.count("<h1>") == 1 and "<td>../{x} &lt;b&gt;[a](b) | *c* _d_ `e`\n# f</td>" in page
    assert {path.name for path in home.parent.iterdir()} == {"home", "project"}


def test_serve_uses_the_server_that_is_set(project, prefect_server, home):
    study = project.study(name="guest", schedule={"cron": "0 0 1 1 *", "timezone": "Asia/Tokyo"})
    process = start("serve", study, env={"PREFECT_API_URL": prefect_server.address})
    try:
        wait_for(lambda: prefect_server.deployments().get("guest", {}).get("status") == "READY", process)
        deployment = prefect_server.deployments()["guest"]
    finally:
        process.send_signal(signal.SIGTERM)
        done = finish(process)
    assert deployment["parameters"] == {"study": study}
    assert deployment["schedules"][0]["schedule"]["timezone"] == "Asia/Tokyo"
    assert "Traceback" not in done.stderr and not (home / "prefect").exists()


@pytest.mark.parametrize("kind", ["backtest", "forecast"])
def test_a_failed_method_fails_the_flow_run_after_its_artifact(project, on_server, no_mlflow, command, kind):
    broken = {"method": SLOW, "name": "broken", "params": {SLOW: {"fails_above": -1e9}}}
    done = command(kind, project.study("broken.yaml", name="broken", methods=["ols", broken], horizons=[1]))
    assert done.returncode == 1 and "Error: naive stood in" in done.stderr and "ols" in done.stdout
    shown = on_server.artifact(f"{kind}-broken")
    assert ("| failed |" if kind == "backtest" else "Naive stood in for the method in 1.") in shown
    runs = on_server.post("flow_runs/filter", flows={"name": {"any_": [kind]}})
    assert [run["state_type"] for run in runs if "broken" in run["name"]] == ["FAILED"]
