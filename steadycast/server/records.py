"""Makes sure that the server has every task's record before it is stopped."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from uuid import UUID

from httpx import HTTPError
from prefect import get_client
from prefect.client.schemas.filters import TaskRunFilter
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

PATIENCE_SECONDS = 10.0
PAGE = 200
FINAL = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}

_awaited: ContextVar[set[UUID] | None] = ContextVar("awaited", default=None)


def expect(task_run: UUID | None) -> None:
    """Note a task run whose record the server must have before it stops."""
    if task_run and (awaited := _awaited.get()) is not None:
        awaited.add(task_run)


@contextmanager
def all_recorded() -> Iterator[None]:
    """Tasks report through a queue on each side of a socket. At the end, wait for all to have arrived."""
    awaited: set[UUID] = set()
    token = _awaited.set(awaited)
    try:
        yield
    finally:
        _awaited.reset(token)
        if not isinstance(sys.exception(), HTTPError):  # there is no server left to wait for
            EventsWorker.drain_all(timeout=PATIENCE_SECONDS)
            APILogWorker.drain_all(timeout=PATIENCE_SECONDS)
            _wait_for(awaited)


def _wait_for(awaited: set[UUID]) -> None:
    """A task that was interrupted may never report its end, so the wait stops when no more arrive."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    with get_client(sync_client=True) as client:
        while awaited and time.monotonic() < deadline:
            asked = TaskRunFilter.model_validate(
                {"id": {"any_": list(islice(awaited, PAGE))}, "state": FINAL}
            )
            if arrived := {run.id for run in client.read_task_runs(task_run_filter=asked)}:
                awaited -= arrived
                deadline = time.monotonic() + PATIENCE_SECONDS
            else:
                time.sleep(0.05)
