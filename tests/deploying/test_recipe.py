"""The recipe of docs/scheduling.md, read from the page and run with only its ports and webhook changed."""

import asyncio
import os
import re
import shutil
import socket
import subprocess
import sys
import uuid
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import psycopg2
import pytest
import yaml

from steadycast import Study
from steadycast.basics.disk import slug
from tests.api.project import ROOT, series, wait_for
from tests.flows.conftest import WEB, Api, answers, ended_afterwards, free_port

pytestmark = pytest.mark.xdist_group("recipe")
PAGE = (ROOT / "docs" / "scheduling.md").read_text(encoding="utf-8")
RECIPE = re.search(r"^## With a Prefect server and workers\n(.*?)^##", PAGE, re.DOTALL | re.MULTILINE)[1]


class Terminals:
    """Runs each line in a new shell in one folder, after the recipe's first step."""

    def __init__(self, folder, changes, env):
        text = re.sub("|".join(map(re.escape, changes)), lambda found: str(changes[found[0]]), RECIPE)
        steps = [block.splitlines() for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL)]
        self.exports, self.servers, self.deploy, (self.worker,), self.first_runs = steps
        self.folder, self.env = folder, env
        self.api, self.mlflow = (
            Api(f"http://127.0.0.1:{changes['4200']}/api"),
            f"http://127.0.0.1:{changes['5000']}",
        )

    def _shell(self, line):
        return ["bash", "-ec", "\n".join([*self.exports, line])]

    def run(self, line, folder=None, code=0):
        options = {"cwd": folder or self.folder, "env": self.env, "stdin": subprocess.DEVNULL}
        done = subprocess.run(self._shell(line), capture_output=True, text=True, timeout=600, **options)
        assert done.returncode == code, done.stdout + done.stderr
        return done.stdout + done.stderr

    def running(self, line, folder=None):
        """Leaves the line running, with its output in pytest's, and ends it with all that it started."""
        process = psutil.Popen(
            self._shell(line), cwd=folder or self.folder, env=self.env, stdin=subprocess.DEVNULL
        )
        return ended_afterwards(process)


@pytest.fixture(scope="module")
def terminals(postgres, webhook, tmp_path_factory):
    """The recipe's terminals, with its Prefect server up."""
    folder, homes = tmp_path_factory.mktemp("sales"), tmp_path_factory.mktemp("homes")
    changes = {
        "4200": free_port(),
        "5000": free_port(),
        "5432": postgres,
        "https://chat.example.com": webhook.url,
    }
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        env = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(ROOT),
            "STEADYCAST_HOME": str(homes / "steadycast"),
            "PREFECT_HOME": str(homes / "prefect"),
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(homes / "ui"),
            # Creating a work pool makes the server look for workers on GitHub. This proxy refuses it.
            **dict.fromkeys(["HTTPS_PROXY", "https_proxy"], f"http://127.0.0.1:{refusing.getsockname()[1]}"),
            **dict.fromkeys(["NO_PROXY", "no_proxy"], "127.0.0.1"),
            # The rest only save time and memory.
            "PREFECT_WORKER_QUERY_SECONDS": "1",
            "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.5",
            "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        }
        terminals = Terminals(folder, changes, env)
        with terminals.running(terminals.servers[0]) as server:
            wait_for(lambda: answers(f"{terminals.api.address}/health"), server)
            yield terminals


@pytest.fixture(scope="module")
def sales(terminals):
    """Data whose last 20 days are far noisier. The first 230 days are on disk, and step 3 is done."""
    data = series().rename(columns={"y": "units"})
    data.iloc[240:, 0] += 12 * np.random.default_rng(1).normal(size=20)
    data[:230].to_csv(terminals.folder / "sales.csv")
    for line in terminals.deploy:
        terminals.run(line)
    return data


def deployments(api):
    flows = {flow["id"]: flow["name"] for flow in api.post("flows/filter")}
    return {f"{flows[found['flow_id']]}/{found['name']}": found for found in api.post("deployments/filter")}


def crons(deployment):
    return [entry["schedule"]["cron"] for entry in deployment["schedules"]]


def test_the_recipe_forecasts_on_a_worker_logs_to_postgresql_and_alerts(
    terminals, sales, postgres, webhook, tmp_path
):
    api, folder = terminals.api, terminals.folder
    deployed = deployments(api)
    assert crons(deployed["forecast/sales.units"]) == [Study.load(folder / "study.yaml").schedule.cron]
    assert crons(deployed["backtest/sales.units"]) == ["0 3 * * 6"]
    for deployment in deployed.values():  # A run that fell due now would disturb the counts below.
        WEB.post(f"{api.address}/deployments/{deployment['id']}/pause_deployment").raise_for_status()

    # MLflow is not up yet, so the worker's first run has to log this one too.
    unlogged = terminals.run("steadycast backtest study.yaml --direct --out early")
    assert "could not log to MLflow" in unlogged and (folder / "early" / "metrics.csv").exists()

    with ExitStack() as stack:
        mlflow = stack.enter_context(terminals.running(terminals.servers[1]))
        wait_for(lambda: answers(f"{terminals.mlflow}/health"), mlflow)
        worker = stack.enter_context(terminals.running(terminals.worker, folder=tmp_path))
        sales[:240].to_csv(folder / "sales.csv")
        for line in terminals.first_runs:
            terminals.run(line)
        assert not webhook.calls

        # A run that starts late uses only the rows that were known at its scheduled time.
        sales.to_csv(folder / "sales.csv")
        late = api.schedule(deployed["forecast/sales.units"], "2020-09-12T06:00:00Z")
        assert wait_for(lambda: api.ending(late), worker)["type"] == "COMPLETED"

    terminals.run("steadycast history study.yaml --to issued.csv")
    origins = pd.read_csv(folder / "issued.csv", parse_dates=["origin"])["origin"]
    assert set(origins) == set(pd.date_range("2020-08-27", "2020-09-11"))

    with (
        psycopg2.connect(host="127.0.0.1", port=postgres, user="mlflow") as database,
        database.cursor() as rows,
    ):
        rows.execute(
            "SELECT r.name FROM runs r JOIN experiments e USING (experiment_id) WHERE e.name = 'sales.units' "
            "AND run_uuid NOT IN (SELECT run_uuid FROM tags WHERE key = 'mlflow.parentRunId')"
        )
        assert sorted(name.split()[0] for (name,) in rows) == ["backtest", "backtest", "live"]
    assert any((folder / "mlartifacts").rglob("report.html"))

    (event,) = wait_for(lambda: api.events("steadycast.forecast.degraded"))
    ((path, content_type, message),) = wait_for(lambda: webhook.calls, seconds=60)
    assert (path, content_type) == ("/hooks/forecasts", "application/json")
    headline, *lines = message.pop("text").splitlines()
    assert message == event["payload"] | {"study": "sales.units"}
    assert headline == "The live forecasts of sales.units are clearly worse than its backtest."
    assert lines == [
        "{target}, {method}, {horizon} ahead: {measure} is {live:.4g} over the last {n} forecasts, "
        "against {backtest:.4g} in the backtest.".format(**alarm)
        for alarm in message["alarms"]
    ]
    assert any(
        alarm["measure"] == "mae" and alarm["live"] > 3 * alarm["backtest"] for alarm in message["alarms"]
    )


def test_an_alert_is_for_one_study_and_follows_the_newest_address(terminals, webhook, tmp_path, monkeypatch):
    from prefect.deployments.steps.core import run_step
    from prefect.settings import PREFECT_API_URL, temporary_settings

    def deploy(name, path):
        (tmp_path / "s.yaml").write_text(
            yaml.safe_dump({"name": name, "sources": {"a": "a.csv"}, "target": "a.y"})
        )
        monkeypatch.setenv("STEADYCAST_WEBHOOK", webhook.url + path)
        with temporary_settings({PREFECT_API_URL: terminals.api.address}):
            step = {"steadycast.flows.deploying.create_alert": {"study": str(tmp_path / "s.yaml")}}
            return asyncio.run(run_step(step))["automation"]

    odd = 'café "{{ 1 }}" $x\\\n# 🙂'
    name = deploy(odd, "/old")
    assert deploy(odd, "/new") == name != deploy("other", "/other")
    assert [found["name"] for found in terminals.api.post("automations/filter")].count(name) == 1

    alarm = {
        "target": 'a."y"',
        "method": "ols",
        "horizon": 1,
        "measure": "mae",
        "live": 2,
        "backtest": 1,
        "n": 9,
    }
    event = {
        "event": "steadycast.forecast.degraded",
        "resource": {"prefect.resource.id": f"steadycast.study.{slug(odd)}"},
        "payload": {"record": "r", "count": 12, "alarms": [alarm] * 12},
    }
    webhook.calls.clear()

    def called():
        # The server loads a new automation in the background, so the event is sent until it has.
        stamp = {"id": str(uuid.uuid4()), "occurred": pd.Timestamp.now("UTC").isoformat()}
        WEB.post(f"{terminals.api.address}/events", json=[event | stamp]).raise_for_status()
        return list(webhook.calls)

    calls = wait_for(called, seconds=60)
    assert {path for path, _, _ in calls} == {"/new"}
    message = calls[0][2]
    assert message["study"] == odd and message["text"].count('a."y", ols') == 10
    assert message["text"].endswith("\nThere are 12 alarms in all.")


def test_the_examples_deploy_and_ad_hoc_needs_no_data(terminals, sales, tmp_path):
    """No worker is running, so none of these runs calls a live service."""
    shutil.copy(ROOT / "prefect.yaml", tmp_path)
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("data"))
    said = terminals.run(f"STEADYCAST_WEBHOOK= {terminals.deploy[-1]}", folder=tmp_path)
    assert "STEADYCAST_WEBHOOK is not set" in said
    deployed = {name: found for name, found in deployments(terminals.api).items() if "sales" not in name}
    for found in deployed.values():
        WEB.delete(f"{terminals.api.address}/deployments/{found['id']}").raise_for_status()
    assert {name: crons(found) for name, found in deployed.items()} == {
        "forecast/market": ["30 18 * * 1-5"],
        "forecast/air-quality": ["15 * * * *"],
        "backtest/weekly": ["0 6 * * 6"],
        "backtest/ad-hoc": [],
    }
    assert {found["global_concurrency_limit"]["limit"] for found in deployed.values()} == {1}
    ad_hoc = deployed.pop("backtest/ad-hoc")
    assert not ad_hoc["parameters"]  # With no study, the flow runs the demo.
    assert "study" not in ad_hoc["parameter_openapi_schema"].get("required", [])
    assert all(Study.load(tmp_path / found["parameters"]["study"]) for found in deployed.values())
