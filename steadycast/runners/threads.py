"""The runner, and the one that fits on this machine's cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import copy_context
from typing import Any, TypeVar

from steadycast.errors import InputError
from steadycast.runners.blas import single_threaded_blas
from steadycast.runners.processes import Spares
from steadycast.walkforward.batch import Batch

T = TypeVar("T")


class Runner:
    """Keeps ``workers`` calls going at a time. Each hands its batches to ``run``, which fits them somewhere.

    ``advance`` is told of progress, in which a whole track counts as 1, and ``expect`` of a rough time
    for the whole run, in seconds.
    """

    def __init__(self, workers: int, run: Callable[[Sequence[Batch]], Sequence[Any]]) -> None:
        self.workers, self.run = workers, run
        self.advance: Callable[[float], None] = lambda _: None
        self.expect: Callable[[float], None] = lambda _: None
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="steadycast")

    def submit(self, call: Callable[..., T], *arguments: object) -> Future[T]:
        """Call on a thread, in the caller's context, so that a Prefect task knows its flow run."""
        return self._pool.submit(copy_context().run, call, *arguments)

    def close(self, wait: bool = True) -> None:
        """Cancel the calls that have not begun."""
        self._pool.shutdown(wait, cancel_futures=True)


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
def threads() -> Iterator[Runner]:
    """A runner with one thread a core. All but one may hand their work to a spare process."""
    workers = worker_count()
    with (
        single_threaded_blas(),
        closing(Spares(workers - 1)) as spares,
        closing(Runner(workers, spares.run)) as runner,
    ):
        yield runner
