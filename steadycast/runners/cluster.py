"""Runs batches on an existing Dask cluster. A batch carries its data, so the workers need no shared disk."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from steadycast.errors import InputError, SteadycastError, missing_extra
from steadycast.runners.processes import run_single_threaded
from steadycast.runners.threads import Runner
from steadycast.walkforward.batch import Batch
from steadycast.walkforward.fingerprints import code_version

QUEUED_PER_THREAD = 2  # one bundle is on its way while another is being fitted
CONNECT_SECONDS = 5
REPLY_SECONDS = 120  # a scheduler is silent while it imports what the first task needs
POLL_SECONDS = 20
FIRST_WORKER_SECONDS = 15
NO_WORKER_SECONDS = 120
RESUME = "finished windows are saved, so the same command resumes"


@contextmanager
def cluster(address: str) -> Iterator[Runner]:
    """Connect, and refuse a cluster that has no workers or would give other numbers."""
    with _connect(address) as client:
        try:
            client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise SteadycastError(
                f"the Dask scheduler at {address} has no workers; start some with: dask worker {address}"
            ) from None
        _check_code(client)
        _preload(client, address)
        runner = Runner(QUEUED_PER_THREAD * sum(client.nthreads().values()), partial(_run, client, address))
        try:
            yield runner
        finally:
            runner.close(wait=False)  # closing the client ends the calls that are still waiting


def _run(client: Any, address: str, batches: Sequence[Batch]) -> Any:
    """Dask moves a lost worker's tasks to the others, but would wait for ever if none were left."""
    from distributed import KilledWorker

    worker_seen = time.monotonic()
    try:
        # Dask would search the batches for futures if they were an argument.
        future = client.submit(partial(run_single_threaded, batches), pure=False)
        while time.monotonic() - worker_seen < NO_WORKER_SECONDS:
            try:
                return future.result(POLL_SECONDS)
            except TimeoutError:
                worker_seen = time.monotonic() if client.nthreads() else worker_seen
    except KilledWorker:
        problem = "lost every worker that tried one batch, perhaps for lack of memory"
    except (CancelledError, OSError):
        problem = "has stopped answering"
    else:
        problem = f"has had no worker for {NO_WORKER_SECONDS} seconds"
    raise SteadycastError(f"the Dask cluster at {address} {problem}; {RESUME}")


def _preload(client: Any, address: str) -> None:
    """Import on the scheduler now. While it imports it reads nothing, and arriving tasks would time out."""
    try:
        for module in (__name__, "steadycast.models.base"):
            client.run_on_scheduler(import_module, module)
    except ImportError as error:
        raise SteadycastError(
            f"the Dask scheduler at {address} cannot run Steadycast ({error}); install it there too"
        ) from None


def _connect(address: str) -> Any:
    if not find_spec("distributed"):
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
