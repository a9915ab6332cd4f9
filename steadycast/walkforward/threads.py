"""Runs batches on this machine's cores, with no orchestrator."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from steadycast.errors import InputError
from steadycast.walkforward.batch import Batch, run_batches
from steadycast.walkforward.engine import Pending

QUEUED_PER_WORKER = 4


def worker_count() -> int:
    """``STEADYCAST_THREADS``, else the cores that this process may use."""
    if chosen := os.environ.get("STEADYCAST_THREADS"):
        if not chosen.isdecimal() or int(chosen) < 1:
            raise InputError(
                f'STEADYCAST_THREADS is "{chosen}"; set it to a whole number from 1, or unset it'
            )
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Windows share the cores out, and a threaded BLAS would also round differently on each machine."""
    import scipy.linalg  # noqa: F401  (its own BLAS must be loaded before it can be limited)

    with threadpool_limits(1):
        yield


@dataclass(frozen=True)
class Threads:
    pool: ThreadPoolExecutor
    capacity: int

    def submit(self, batches: Sequence[Batch]) -> Pending:
        return self.pool.submit(run_batches, batches)


@contextmanager
def threads() -> Iterator[Threads]:
    """A runner with one thread a core. The kernels release the GIL."""
    workers = worker_count()
    pool = ThreadPoolExecutor(workers, thread_name_prefix="steadycast")
    with single_threaded_blas():
        try:
            yield Threads(pool, QUEUED_PER_WORKER * workers)
        finally:
            pool.shutdown(cancel_futures=True)
