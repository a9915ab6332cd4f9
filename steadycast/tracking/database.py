"""Opens MLflow. A new SQLite database appears whole or not at all."""

import shutil
import sqlite3
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from steadycast.basics import telemetry
from steadycast.basics.disk import atomic
from steadycast.tracking.destination import Destination, sqlite_uri

if TYPE_CHECKING:
    from mlflow import MlflowClient


def connect(destination: Destination) -> "MlflowClient":
    """A client. This opens a database, but does not yet call a server."""
    telemetry.switch_off()
    from mlflow import MlflowClient

    if (file := destination.file) and not file.exists():
        # MLflow builds a database by migrations, and one that is cut short or raced can never be opened.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            built = _build(Path(folder) / file.name)
            with FileLock(destination.lock("database")):
                if not file.exists():
                    with atomic(file) as copy:
                        shutil.copyfile(built, copy)
    return MlflowClient(destination.uri)


def _build(file: Path) -> Path:
    from mlflow import MlflowClient
    from sqlalchemy import Engine, event

    event.listen(Engine, "connect", _without_syncing)
    try:
        MlflowClient(sqlite_uri(file))
    finally:
        event.remove(Engine, "connect", _without_syncing)
    return file


def _without_syncing(connection: sqlite3.Connection, _: object) -> None:
    """Hundreds of migrations would each wait for the disk, and only the finished copy has to last."""
    connection.execute("PRAGMA synchronous = OFF")
