"""Real servers on loopback, started once. Tests that use them share the group ``servers``."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import httpx
import psutil
import pytest

from tests.api.fixtures import command, no_mlflow, project, refusing
from tests.api.project import ROOT, wait_for

__all__ = ["command", "no_mlflow", "project", "refusing"]
WEB = httpx.Client(trust_env=False, timeout=120, limits=httpx.Limits(max_keepalive_connections=0))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def answers(url):
    with suppress(httpx.TransportError):
        return WEB.get(url).is_success


@contextmanager
def ended_afterwards(process):
    """Ends the process, with all that it has started, on leaving the block."""
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [process, *process.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


@contextmanager
def running(folder, *arguments, env=None):
    """A module run as a program, and ended with all that it has started."""
    folder.mkdir(exist_ok=True)
    with (folder / "log").open("w") as log:
        line = [sys.executable, "-m", *map(str, arguments)]
        process = psutil.Popen(line, cwd=folder, env=os.environ | (env or {}), stdout=log, stderr=log)
    with ended_afterwards(process):
        yield process


@pytest.fixture(scope="session")
def offline(refusing, tmp_path_factory):
    """Settings that keep a process off the network and away from the user's Prefect folder."""
    return {
        "HTTPS_PROXY": f"http://{refusing}",
        "NO_PROXY": "127.0.0.1",
        "PREFECT_HOME": str(tmp_path_factory.mktemp("prefect-home")),
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PYTHONPATH": str(ROOT),
    }


@pytest.fixture(autouse=True)
def _offline(offline, monkeypatch):
    for name, value in offline.items():
        monkeypatch.setenv(name, value)


@pytest.fixture(scope="session")
def prefect_server(offline, tmp_path_factory):
    """``prefect server start``. Gives a client of its API."""
    folder, port = tmp_path_factory.mktemp("prefect-server"), free_port()
    env = offline | {"PREFECT_HOME": str(folder)}
    env["PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL"] = "0.2"
    arguments = "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui"
    with running(folder, "prefect", *arguments, env=env) as process:
        address = f"http://127.0.0.1:{port}/api"
        wait_for(lambda: answers(f"{address}/health"), process)
        yield Api(address)


@pytest.fixture
def on_server(prefect_server):
    """Flows that this process calls run on the server."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from steadycast.server.records import all_recorded

    with temporary_settings({PREFECT_API_URL: prefect_server.address}), all_recorded():
        yield prefect_server


@pytest.fixture
def api():
    return Api


@pytest.fixture
def mlflow_server(tmp_path):
    """Starts ``mlflow server`` at ``address`` when it is entered."""
    port, folder = free_port(), tmp_path / "mlflow-server"
    address = f"http://127.0.0.1:{port}"

    @contextmanager
    def up():
        arguments = "server", "--host", "127.0.0.1", "--port", port, "--workers", 1
        store = "--backend-store-uri", "sqlite:///mlflow.db"
        env = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
        with running(folder, "mlflow", *arguments, *store, env=env) as process:
            yield lambda: wait_for(lambda: answers(f"{address}/health"), process)

    return SimpleNamespace(address=address, up=up)


@pytest.fixture(scope="session")
def dask_cluster(offline, tmp_path_factory):
    """A scheduler and two worker processes, each in a folder of its own, with no home folder to share."""
    from distributed import Client

    folder, port = tmp_path_factory.mktemp("dask"), free_port()
    address, fitters = f"tcp://127.0.0.1:{port}", tmp_path_factory.mktemp("fitters")
    env = offline | {"TEST_FITTERS": str(fitters), "STEADYCAST_HOME": str(folder / "nowhere")}
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    workers = "worker", address, *local, "--nworkers", 2, "--nthreads", 1
    with (
        running(folder / "scheduler", "dask", "scheduler", *local, "--port", port, env=env),
        running(folder / "workers", "dask", *workers, env=env),
        Client(address, timeout=200, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=200)
        yield SimpleNamespace(address=address, client=client, fitters=fitters)
    assert not (folder / "nowhere").exists()


@pytest.fixture
def prefect_cli(prefect_server):
    def run(*arguments, cwd, env=None):
        env = os.environ | {"PREFECT_API_URL": prefect_server.address} | (env or {})
        line = [sys.executable, "-m", "prefect", "--no-prompt", *arguments]
        done = subprocess.run(line, cwd=cwd, env=env, capture_output=True, text=True, timeout=400)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


class Api:
    """The few calls of Prefect's REST API that the tests make."""

    def __init__(self, address):
        self.address = address

    def post(self, path, **body):
        def attempt():
            reply = WEB.post(f"{self.address}/{path}", json=body)
            return reply.status_code != 503 and reply  # SQLite was busy; Prefect's own client retries too

        return wait_for(attempt).raise_for_status().json()

    def deployments(self):
        return {deployment["name"]: deployment for deployment in self.post("deployments/filter")}

    def schedule(self, deployment, moment=None, **parameters):
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": moment}}
        path = f"deployments/{deployment['id']}/create_flow_run"
        return self.post(path, parameters=parameters, **({"state": state} if moment else {}))["id"]

    def ending(self, run):
        """The state of a flow run, if it has ended."""
        (found,) = self.post("flow_runs/filter", flow_runs={"id": {"any_": [run]}})
        return found["state"] if found["state_type"] in ("COMPLETED", "FAILED", "CRASHED") else None

    def tasks(self, run):
        return self.post("task_runs/filter", flow_runs={"id": {"any_": [str(run)]}})

    def artifact(self, key):
        return self.post("artifacts/latest/filter", artifacts={"key": {"any_": [key]}})[0]["data"]

    def events(self, name):
        return self.post("events/filter", filter={"event": {"name": [name]}})["events"]
