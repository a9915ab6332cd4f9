"""Where runs go, how to connect to that place, and how to name it without its credentials."""

import os
import re
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import quote, unquote

from steadycast.basics import telemetry
from steadycast.basics.disk import atomic, home

if TYPE_CHECKING:
    from mlflow import MlflowClient

SQLITE = "sqlite:///"


@dataclass(frozen=True)
class Destination:
    """``uri`` is MLflow's tracking URI, and ``home`` holds the queue and a database's artifacts."""

    uri: str
    home: Path

    @classmethod
    def current(cls) -> Self:
        """``MLFLOW_TRACKING_URI``, else SQLite in the home folder."""
        return cls(os.environ.get("MLFLOW_TRACKING_URI") or sqlite_uri(home() / "mlflow.db"), home())

    @property
    def is_server(self) -> bool:
        return self.uri.lower().startswith(("http://", "https://"))

    @property
    def is_database(self) -> bool:
        return bool(re.match(r"(sqlite|postgresql|mysql|mssql)(\+\w+)?://", self.uri))

    @property
    def file(self) -> Path | None:
        """The database, if it is SQLite."""
        path = self.uri.removeprefix(SQLITE).partition("?")[0]
        return Path(unquote(path)).absolute() if self.uri.startswith(SQLITE) else None

    @property
    def queue(self) -> Path:
        return self.home / "mlflow-queue"

    @property
    def artifacts(self) -> Path:
        return self.home / "mlflow-artifacts"

    @property
    def shown(self) -> str:
        """The place with no login and no query."""
        return str(self.file or re.sub(r"(?<=://).*@", "", self.uri).partition("?")[0].rstrip("/"))

    def cause(self, error: BaseException) -> str:
        """One line from the innermost error, which is the plainest, with any password or key masked."""
        while inner := error.__cause__ or (None if error.__suppress_context__ else error.__context__):
            error = inner
        message = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
        login = re.search(r"://[^:@]*:(.+)@|://(.+)@", self.uri)
        secrets = [login[1] or login[2] if login else "", self.uri.partition("?")[2]]
        secrets += [os.environ.get(f"MLFLOW_TRACKING_{name}", "") for name in ("PASSWORD", "TOKEN")]
        for secret in filter(None, secrets):
            message = message.replace(secret, "***").replace(unquote(secret), "***")
        return message.splitlines()[0][:300].rstrip(".")

    def lock(self, name: str) -> Path:
        """A lock file's path."""
        (self.home / "locks").mkdir(parents=True, exist_ok=True)
        return self.home / "locks" / f"mlflow.{name}.lock"


def sqlite_uri(file: Path) -> str:
    """Only the characters that have a meaning in an address are escaped."""
    return SQLITE + re.sub(r"[%?#]", lambda match: quote(match[0]), file.as_posix())


def connect(destination: Destination) -> "MlflowClient":
    """A client. This opens a database, but does not yet call a server."""
    telemetry.switch_off()
    from filelock import FileLock
    from mlflow import MlflowClient

    if (file := destination.file) and not file.exists():
        # MLflow builds a database by migrations, and one that is cut short or raced can never be opened.
        # So it is built elsewhere, and copied into place whole.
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


def _without_syncing(connection: Any, _: object) -> None:
    """Hundreds of migrations would each wait for the disk, and only the finished copy has to last."""
    connection.execute("PRAGMA synchronous = OFF")
