"""Fixtures that the tests of direct runs and of flows share."""

import socket
import subprocess
import sys

import pytest

from steadycast import cli
from steadycast.cli import arguments
from tests.api.project import Project, series, without_mlflow


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project").data(series())


@pytest.fixture
def no_mlflow(monkeypatch):
    without_mlflow(monkeypatch.setattr)


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command line in this process."""
    monkeypatch.setattr(arguments, "_spare_the_collector", lambda: None)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["steadycast", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return subprocess.CompletedProcess(words, ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def refusing():
    """A port of ours on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"
