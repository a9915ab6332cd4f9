"""A job's steps as Prefect tasks."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun

from steadycast.basics.disk import slug
from steadycast.errors import SourceError
from steadycast.jobs.sources import Sources
from steadycast.runners.parcel import Parcel
from steadycast.server.records import expect
from steadycast.tasks.windows import on_cluster, on_threads
from steadycast.walkforward.engine import Runner

T = TypeVar("T")
RETRY_SECONDS = [2.0, 10.0]


# The store and the saved windows are the cache: Prefect's would hash the data and keep a second copy.
@task(cache_policy=NO_CACHE, persist_result=False)
def step(work: Callable[[], T]) -> Parcel[T]:
    """One step of a job."""
    return Parcel(work())


def _is_outage(_task: Task[..., Any], _run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.result(raise_on_failure=False), SourceError)


read_file = step.with_options(name="read-source")
fetch_live = read_file.with_options(
    retries=len(RETRY_SECONDS), retry_delay_seconds=RETRY_SECONDS, retry_condition_fn=_is_outage
)


@dataclass(frozen=True)
class TaskSteps:
    """For use inside a flow. ``dask`` is a scheduler's address."""

    dask: str | None = None

    def read(self, sources: Sources) -> None:
        for name, source in sources.study.sources.items():
            reader = fetch_live if source.live else read_file
            _run(reader.with_options(task_run_name=f"read-{slug(name)}"), partial(sources.read, name))

    def call(self, name: str, work: Callable[[], T]) -> T:
        return _run(step.with_options(name=name, task_run_name=name), work)

    def runner(self) -> AbstractContextManager[Runner]:
        return on_cluster(self.dask) if self.dask else on_threads()


def _run(wrapper: Task[..., Any], work: Callable[[], T]) -> T:
    state = wrapper(work, return_state=True)
    expect(state.state_details.task_run_id)
    outcome: Parcel[T] = state.result()
    return outcome.take()
