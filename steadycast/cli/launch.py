"""Runs a flow from the command line: checks the input, and only then starts a server."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

from steadycast.errors import MethodFailedError, SourceError
from steadycast.server.connection import Server

if TYPE_CHECKING:
    from steadycast.api.reading import Sources
    from steadycast.study import Study
    from steadycast.tracking import Logged


def server_unless(direct: bool) -> AbstractContextManager[Server | None]:
    """Enter this before importing anything heavy, so that the server's imports run beside ours."""
    return nullcontext() if direct else Server()


def check_input(
    study: "Study",
    plan: "Callable[[Study, Sources], object] | None" = None,
    as_of: str | None = None,
    dask: str | None = None,
) -> bool:
    """Refuse bad input by reading the sources and trying ``plan``. Returns whether every source answered.

    If they did, the flow can take live sources from the store. A service that is down is left to the flow,
    whose task tries it again.
    """
    from steadycast.api.reading import moment_of, read_source
    from steadycast.reporting.terminal import progress
    from steadycast.runners.cluster import cluster
    from steadycast.runners.threads import worker_count

    with progress("Checking the study"):
        worker_count()
        moment, sources = moment_of(study, as_of), {}
        for name, source in study.sources.items():
            with suppress(SourceError):
                sources[name] = read_source(name, source, moment)
        answered = len(sources) == len(study.sources)
        if plan and answered:
            plan(study, sources)
        if dask:
            with cluster(dask):
                pass
    return answered


def run_flow(server: Server, name: str, study: "Study", **parameters: object) -> Any:
    """Run the flow of this name. If a method fails, the outcome is still returned, to be shown first."""
    from steadycast import tracking

    if name != "ingest":
        tracking.warm_up()
    if "PREFECT_LOGGING_LEVEL" not in os.environ:  # the command reports; the server still gets the log
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with server.connected():
        flow = getattr(import_module(f"steadycast.flows.{name}"), f"{name}_flow")
        try:
            return flow(str(study.file) if study.file else None, **parameters)
        except MethodFailedError as failure:
            return failure.run


def show_logged(logged: "Logged") -> None:
    """Where the run is in MLflow, or why it is not there yet."""
    from steadycast.reporting.terminal import say, warn

    if logged.problem:
        warn(logged.problem)
    say(logged.where)
