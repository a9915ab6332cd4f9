"""Opens MLflow. A new SQLite database appears whole or not at all."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from steadycast import telemetry
from steadycast.disk import atomic
from steadycast.reporting.tracking.destination import Destination, sqlite_uri

if TYPE_CHECKING:
    from mlflow import MlflowClient


def connect(destination: Destination) -> "MlflowClient":
    """A client. This opens a database, but does not yet call a server."""
    telemetry.switch_off()
    from mlflow import MlflowClient

    if (file := destination.file) and not file.exists():
        with FileLock(destination.lock("database")):
            if not file.exists():
                _create(file)
    return MlflowClient(destination.uri)


def _create(file: Path) -> None:
    """MLflow builds a database by migrations, and one that is cut short can never be opened."""
    from mlflow import MlflowClient

    file.parent.mkdir(parents=True, exist_ok=True)
    for abandoned in file.parent.glob(".mlflow-*.part*"):
        abandoned.unlink()
    scratch = file.with_name(f".mlflow-{os.getpid()}.part")
    MlflowClient(sqlite_uri(scratch))
    with atomic(file) as copy:
        shutil.copyfile(scratch, copy)  # not renamed: MLflow keeps it open
    with suppress(OSError):
        scratch.unlink()
