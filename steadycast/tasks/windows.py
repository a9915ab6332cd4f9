"""Batches of windows as Prefect tasks, on this machine's threads or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings

from steadycast.runners.cluster import REPLY_SECONDS, Cluster, cluster, run_on_worker
from steadycast.runners.parcel import Parcel
from steadycast.runners.threads import threads
from steadycast.server.records import expect
from steadycast.walkforward.batch import Batch
from steadycast.walkforward.batch import Fits as BatchFits
from steadycast.walkforward.engine import Pending, Runner

Work = Parcel[Sequence[Batch]]
Fits = list[BatchFits]
LOOPBACK = {None, "127.0.0.1", "::1", "localhost"}


@task(name="fit-windows", cache_policy=NO_CACHE, persist_result=False)
def fit_windows(work: Work, fit: Callable[[Work], Fits] = run_on_worker) -> Parcel[Fits]:
    """Select, fit and forecast in some batches of windows."""
    return Parcel(fit(work))


@contextmanager
def on_threads() -> Iterator[Runner]:
    """One task at a time on each core."""
    with threads() as local:
        yield _ThreadTasks(local.pool, local.capacity, lambda work: local.spares.run(work.content))


@contextmanager
def on_cluster(address: str) -> Iterator[Runner]:
    """Tasks run on the workers. If those cannot reach the Prefect server, only the work is sent."""
    with cluster(address) as remote:
        if _share_a_server(remote):
            from prefect_dask.task_runners import DaskTaskRunner

            remote.preload("prefect.flow_engine", "steadycast.tasks.publishing")
            with DaskTaskRunner(address=address, client_kwargs={"timeout": REPLY_SECONDS}) as tasks:
                yield _DaskTasks(remote, tasks, remote.capacity)
            return
        pool = ThreadPoolExecutor(remote.capacity)
        try:
            yield _ThreadTasks(pool, remote.capacity, lambda work: remote.submit(work.content).result())
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _share_a_server(remote: Cluster) -> bool:
    return urlsplit(get_current_settings().api.url or "").hostname not in LOOPBACK or remote.hosts <= LOOPBACK


@dataclass(frozen=True)
class _ThreadTasks:
    pool: ThreadPoolExecutor
    capacity: int
    fit: Callable[[Work], Fits]

    def submit(self, batches: Sequence[Batch]) -> Pending:
        return self.pool.submit(copy_context().run, self._run, Parcel(batches))

    def _run(self, work: Work) -> Fits:
        state = fit_windows(work, self.fit, return_state=True)
        expect(state.state_details.task_run_id)
        work.take()
        return state.result().take()


@dataclass(frozen=True)
class _DaskTasks:
    remote: Cluster
    tasks: Any
    capacity: int

    def submit(self, batches: Sequence[Batch]) -> Pending:
        parameters = {"work": Parcel(batches), "fit": run_on_worker}
        return _DaskTask(self.remote, self.tasks.submit(fit_windows, parameters))


@dataclass(frozen=True)
class _DaskTask:
    remote: Cluster
    future: Any

    def result(self) -> Fits:
        fits: Parcel[Fits] = self.remote.wait(self.future.result)
        expect(self.future.task_run_id)
        return fits.take()
