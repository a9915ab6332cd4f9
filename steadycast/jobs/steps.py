"""How a job's steps are carried out: as plain calls here, or as Prefect tasks in ``steadycast.tasks``."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol, TypeVar

from steadycast.jobs.sources import Sources
from steadycast.runners.cluster import cluster
from steadycast.runners.threads import threads
from steadycast.walkforward.engine import Runner

T = TypeVar("T")


class Steps(Protocol):
    def read(self, sources: Sources) -> None:
        """Read every source."""

    def call(self, name: str, work: Callable[[], T]) -> T:
        """Carry out one named step."""

    def runner(self) -> AbstractContextManager[Runner]:
        """Where the batches of windows run."""


@dataclass(frozen=True)
class DirectSteps:
    """No orchestrator. ``dask`` is a scheduler's address."""

    dask: str | None = None

    def read(self, sources: Sources) -> None:
        sources.loaded()

    def call(self, name: str, work: Callable[[], T]) -> T:
        return work()

    def runner(self) -> AbstractContextManager[Runner]:
        return cluster(self.dask) if self.dask else threads()
