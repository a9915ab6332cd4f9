"""What the jobs have in common."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Generic, TypeVar

from steadycast.basics.disk import home, slug
from steadycast.errors import SteadycastError
from steadycast.jobs.sources import Sources
from steadycast.jobs.steps import Steps
from steadycast.runners.cluster import cluster
from steadycast.runners.threads import worker_count
from steadycast.study import Study
from steadycast.walkforward.cache import WindowCache

Outcome = TypeVar("Outcome")


class MethodFailedError(SteadycastError):
    """A run did all its work, but naive had to stand in for a method. ``run`` is the run's outcome."""

    def __init__(self, message: str, run: object = None) -> None:
        super().__init__(message)
        self.run = run


class Job(ABC, Generic[Outcome]):
    """One run of a study. It keeps what it has read and planned, so checking it first costs nothing."""

    logs = True  # to MLflow

    def __init__(self, sources: Sources) -> None:
        self.sources = sources

    @property
    def study(self) -> Study:
        return self.sources.study

    @cached_property
    def saved(self) -> WindowCache:
        return WindowCache(home() / "windows" / slug(self.study.name))

    def check(self, dask: str | None = None) -> None:
        """Refuse bad input now, before any server starts."""
        worker_count()
        if self.sources.read_ahead():
            self.prepare()
        if dask:
            with cluster(dask):
                pass

    def prepare(self) -> object:
        """Make whatever plan the job needs from its sources, once."""
        return None

    @abstractmethod
    def run(self, steps: Steps) -> Outcome:
        """Carry the job out."""
