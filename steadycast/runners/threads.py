"""Runs batches on this machine's cores, with no orchestrator."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass

from steadycast.errors import InputError
from steadycast.runners.blas import single_threaded_blas
from steadycast.runners.processes import Spares
from steadycast.walkforward.batch import Batch
from steadycast.walkforward.engine import Pending

QUEUED_PER_WORKER = 3


def worker_count() -> int:
    """``STEADYCAST_THREADS``, else the cores that this process may use."""
    if chosen := os.environ.get("STEADYCAST_THREADS"):
        if not chosen.isdecimal() or int(chosen) < 1:
            raise InputError(
                f'STEADYCAST_THREADS is "{chosen}"; set it to a whole number from 1, or unset it'
            )
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Threads:
    pool: ThreadPoolExecutor
    capacity: int
    spares: Spares

    def submit(self, batches: Sequence[Batch]) -> Pending:
        return self.pool.submit(self.spares.run, batches)


@contextmanager
def threads() -> Iterator[Threads]:
    """A runner with one thread a core. All but one may hand their work to a spare process."""
    workers = worker_count()
    pool = ThreadPoolExecutor(workers, thread_name_prefix="steadycast")
    with single_threaded_blas(), closing(Spares(workers - 1)) as spares:
        try:
            yield Threads(pool, QUEUED_PER_WORKER * workers, spares)
        finally:
            pool.shutdown(cancel_futures=True)
