"""Runs batches on this machine's cores, with no orchestrator."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from threading import Lock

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


class _BlasLimit:
    """The limit is the whole process's, so it holds from the first thread's entry to the last one's exit."""

    def __init__(self) -> None:
        self._lock, self._holders, self._limits = Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        import scipy.linalg  # noqa: F401  (its own BLAS must be loaded before it can be limited)

        with self._lock:
            if not self._holders:
                self._limits.enter_context(threadpool_limits(1))
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limits.close()


_BLAS_LIMIT = _BlasLimit()


def single_threaded_blas() -> AbstractContextManager[None]:
    """Windows share the cores out, and a threaded BLAS would also round differently on each machine."""
    return _BLAS_LIMIT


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
