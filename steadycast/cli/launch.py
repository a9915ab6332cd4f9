"""Runs a job from the command line, as a flow or directly."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar, cast

from steadycast.flows.handover import handing_over
from steadycast.server.connection import Server

if TYPE_CHECKING:
    from steadycast.jobs.job import Job
    from steadycast.tracking import Logged

T = TypeVar("T")


class Launcher:
    """With no server, jobs run directly."""

    def __init__(self, server: Server | None) -> None:
        self._server = server

    def run(self, job: "Job[T]", as_flow: Callable[[], T], dask: str | None = None) -> T:
        """Check the input, and only then start a server. ``as_flow`` calls the job's flow."""
        from steadycast import tracking
        from steadycast.jobs.job import MethodFailedError
        from steadycast.jobs.steps import DirectSteps
        from steadycast.reporting.terminal import progress

        if self._server is None:
            return job.run(DirectSteps(dask))
        with progress("Checking the study"):
            job.check(dask)
        if job.logs:
            tracking.warm_up()
        if "PREFECT_LOGGING_LEVEL" not in os.environ:  # the command reports; the server still gets the log
            os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        with self._server.connected(), handing_over(job):
            try:
                return as_flow()
            except MethodFailedError as failure:  # the command shows the outcome first, and then fails too
                return cast(T, failure.run)


@contextmanager
def launcher(*, direct: bool) -> Iterator[Launcher]:
    """Enter this before importing anything heavy, so that the server's imports run beside ours."""
    if direct:
        yield Launcher(None)
    else:
        with Server() as server:
            yield Launcher(server)


def show_logged(logged: "Logged") -> None:
    """Where the run is in MLflow, or why it is not there yet."""
    from steadycast.reporting.terminal import say, warn

    if logged.problem:
        warn(logged.problem)
    say(logged.where)
