"""The Prefect server that a run uses: the user's where one is set, else one of our own on this machine."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, Self

from steadycast.basics.disk import home
from steadycast.errors import SteadycastError

SERVICES = "PREFECT_SERVER_SERVICES"
# The server saves task runs and events in batches. Short intervals let a command exit soon after its flow.
QUICK_RECORDS = {
    f"{SERVICES}_{service}_{setting}": value
    # The task run recorder rounds its interval down to whole seconds, and at 0 it keeps a core busy.
    for service, seconds in (("TASK_RUN_RECORDER", "1"), ("EVENT_PERSISTER", "0.3"))
    for setting, value in (("BATCH_SIZE", "100"), ("READ_BATCH_SIZE", "100"), ("FLUSH_INTERVAL", seconds))
}
ANSWER_SECONDS = 10


class ServerLostError(SteadycastError):
    """The server failed during a run.

    The command then skips Python's exit handlers, where Prefect would retry each unsent event for seconds.
    """


class Server:
    """A context manager that provides a Prefect server, and starts one if the user has set none.

    Entering it launches the server's process, which imports Prefect while the caller checks its input. No
    port is opened and no file is written until ``connected`` is called.

    Parameters
    ----------
    lasting : bool
        Whether the server also runs the scheduler and the web interface, as ``steadycast serve`` needs.
    """

    def __init__(self, *, lasting: bool = False) -> None:
        self._lasting = lasting
        self._folder = home() / "prefect"
        self._host: subprocess.Popen[str] | None = None

    def __enter__(self) -> Self:
        if not os.environ.get("PREFECT_API_URL"):
            self._host = subprocess.Popen(
                [sys.executable, "-P", "-m", "steadycast.server.host"],
                env=self._environment(),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
                start_new_session=True,  # Ctrl-C must not stop the server before it records the run's end.
            )
        return self

    def __exit__(self, *_: object) -> None:
        if self._host:
            self._host.communicate()
            self._host = None

    @contextmanager
    def connected(self, port: int = 0) -> Iterator[str]:
        """Flows called in the block run on the server. Yields its API's address. Port 0 is any free one."""
        from prefect.settings import (
            PREFECT_API_URL,
            PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED,
            temporary_settings,
        )

        if chosen := PREFECT_API_URL.value():  # A Prefect profile can name a server too.
            self.__exit__()
            _check_answers(chosen)
            with _outage_explained():
                yield chosen
            return
        self._request_start(port)
        from steadycast.server.records import all_recorded

        # The flow will need these slow imports, so do them while the server is starting.
        for engine in ("flow_engine", "task_engine"):
            import_module(f"prefect.{engine}")
        address = f"http://127.0.0.1:{self._port()}/api"
        settings: dict[Any, Any] = {
            PREFECT_API_URL: address,
            PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED: False,
        }
        _bypass_proxy()
        with _outage_explained(), temporary_settings(settings), all_recorded():
            yield address

    def _request_start(self, port: int) -> None:
        assert self._host and self._host.stdin
        with suppress(OSError):  # If the server's process has died, _port reports it.
            self._host.stdin.write(json.dumps({"folder": str(self._folder), "port": port}) + "\n")
            self._host.stdin.flush()

    def _port(self) -> int:
        assert self._host and self._host.stdout
        answer = json.loads(self._host.stdout.readline() or "{}")
        if "port" not in answer:
            cause = answer.get("failure") or f"see {self._folder / 'server.log'}"
            raise SteadycastError(
                f"the Prefect server did not start ({cause}); check that the disk has room, or delete "
                f"{self._folder}, which holds only Prefect's record of past runs. --direct needs no server"
            )
        return int(answer["port"])

    def _environment(self) -> dict[str, str]:
        """The server's environment, less the settings that lead to the user's own database and profiles."""
        theirs = ("DATABASE", "PROFILE", "HOME")
        kept = {
            name: value
            for name, value in os.environ.items()
            if not (name.startswith("PREFECT_") and any(word in name for word in theirs))
        }
        ours = {
            "PYTHONPATH": os.pathsep.join(sys.path),
            # Importing Prefect creates this folder if its parent exists. Nesting it means that a command
            # whose input is refused leaves nothing on disk.
            "PREFECT_HOME": str(self._folder / "home"),
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///prefect.db",
            "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
            "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
            # A run holds its deployment's one concurrency slot by a lease. If leases were kept in memory, a
            # killed server would forget to free the slot, and the deployment would never run again.
            "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": "prefect.server.concurrency.lease_storage.filesystem",
            "PREFECT_SERVER_UI_ENABLED": str(self._lasting),
            "PREFECT_SERVER_UI_API_URL": "/api",
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(self._folder / "ui"),
            # This internal setting leaves out the services that a single run does not need.
            "PREFECT__SERVER_EPHEMERAL": "" if self._lasting else "1",
        }
        return QUICK_RECORDS | {"PREFECT_SERVER_REGISTER_BLOCKS_ON_START": str(self._lasting)} | kept | ours


@contextmanager
def _outage_explained() -> Iterator[None]:
    from httpx import HTTPError

    try:
        yield
    except HTTPError as error:
        raise ServerLostError(
            f"the Prefect server failed during the run ({type(error).__name__}); check that it is up and "
            "its disk has room. Finished work is kept, so run again; --direct needs no server"
        ) from None


def _bypass_proxy() -> None:
    """Keep requests to the embedded server away from any HTTP proxy that the user has set."""
    listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if listed != "*" and "127.0.0.1" not in listed.split(","):
        os.environ["no_proxy"] = f"{listed},127.0.0.1".lstrip(",")


def _check_answers(address: str) -> None:
    from prefect import get_client
    from prefect.settings import PREFECT_API_REQUEST_TIMEOUT, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    from steadycast.datasets.live.credentials import masked

    brief: dict[Any, Any] = {PREFECT_CLIENT_MAX_RETRIES: 0, PREFECT_API_REQUEST_TIMEOUT: ANSWER_SECONDS}
    with temporary_settings(brief), get_client(sync_client=True) as client:
        if problem := client.api_healthcheck():
            raise SteadycastError(
                f"the Prefect server at {masked(address)} does not answer ({type(problem).__name__}); "
                "start it, unset PREFECT_API_URL, or run with --direct"
            )
