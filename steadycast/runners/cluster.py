"""Runs batches on an existing Dask cluster. A batch carries its data, so the workers need no shared disk."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any
from urllib.parse import urlsplit

from steadycast.errors import InputError, SteadycastError, missing_extra
from steadycast.runners.blas import single_threaded_blas
from steadycast.runners.parcel import Parcel
from steadycast.runners.threads import QUEUED_PER_WORKER
from steadycast.walkforward.batch import Batch, Fits, run_batches
from steadycast.walkforward.engine import Pending
from steadycast.walkforward.fingerprints import code_version

CONNECT_SECONDS = 5
REPLY_SECONDS = 120  # a scheduler is silent while it imports what the first task needs
POLL_SECONDS = 20
FIRST_WORKER_SECONDS = 15
NO_WORKER_SECONDS = 120
RESUME = "finished windows are saved, so the same command resumes"


def run_on_worker(batches: Parcel[Sequence[Batch]]) -> list[Fits]:
    """``run_batches`` as this machine would run it, whatever the worker's own thread settings."""
    with single_threaded_blas():
        return run_batches(batches.content)


@dataclass(frozen=True)
class Cluster:
    """A connection to a scheduler, and a runner on its workers."""

    address: str
    client: Any
    capacity: int

    def submit(self, batches: Sequence[Batch]) -> Pending:
        future = self.client.submit(run_on_worker, Parcel(batches), pure=False)
        return _Remote(self, future.result)

    @property
    def hosts(self) -> set[str | None]:
        """Where the workers are."""
        return {urlsplit(worker).hostname for worker in self.client.nthreads()}

    def preload(self, *modules: str) -> None:
        """Import on the scheduler now. While it imports it reads nothing, and arriving tasks time out."""
        try:
            for module in modules:
                self.client.run_on_scheduler(import_module, module)
        except ImportError as error:
            raise SteadycastError(
                f"the Dask scheduler at {self.address} cannot run Steadycast ({error}); install it there too"
            ) from None

    def wait(self, result: Callable[[float], Any]) -> Any:
        """What ``result(timeout)`` gives. Dask moves a lost worker's tasks, but with none waits for ever."""
        from distributed import KilledWorker

        staffed = time.monotonic()
        try:
            while time.monotonic() - staffed < NO_WORKER_SECONDS:
                try:
                    return result(POLL_SECONDS)
                except TimeoutError:
                    staffed = time.monotonic() if self.hosts else staffed
        except KilledWorker:
            problem = "lost every worker that tried one batch, perhaps for lack of memory"
        except (CancelledError, OSError):
            problem = "has stopped answering"
        else:
            problem = f"has had no worker for {NO_WORKER_SECONDS} seconds"
        raise SteadycastError(f"the Dask cluster at {self.address} {problem}; {RESUME}")


@contextmanager
def cluster(address: str) -> Iterator[Cluster]:
    """Connect, and refuse a cluster that has no workers or would give other numbers."""
    with _connect(address) as client:
        try:
            client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise SteadycastError(
                f"the Dask scheduler at {address} has no workers; start some with: dask worker {address}"
            ) from None
        _check_code(client)
        remote = Cluster(address, client, QUEUED_PER_WORKER * sum(client.nthreads().values()))
        remote.preload(__name__, "steadycast.models.base")
        yield remote


def _connect(address: str) -> Any:
    if not (find_spec("distributed") and find_spec("prefect_dask")):
        raise missing_extra("--dask", "dask")
    from distributed import Client

    try:
        Client(address, timeout=CONNECT_SECONDS, set_as_default=False).close()
        return Client(address, timeout=REPLY_SECONDS, set_as_default=False)
    except ValueError:
        raise InputError(f'--dask: "{address}" is not an address; write it as tcp://HOST:8786') from None
    except OSError:
        raise SteadycastError(
            f"no Dask scheduler answers at {address}; check the address, or leave --dask out to run here"
        ) from None


def _check_code(client: Any) -> None:
    advice = "install the same Steadycast and numerical libraries there as here, and restart it"
    for worker, found in client.run(code_version, on_error="return").items():
        if isinstance(found, ImportError):
            raise SteadycastError(f"the Dask worker at {worker} cannot run Steadycast ({found}); {advice}")
        if isinstance(found, bytes) and found != code_version():
            raise SteadycastError(f"the Dask worker at {worker} has other versions of the code; {advice}")


@dataclass(frozen=True)
class _Remote:
    cluster: Cluster
    fetch: Callable[[float], Any]

    def result(self) -> list[Fits]:
        fits: list[Fits] = self.cluster.wait(self.fetch)
        return fits
