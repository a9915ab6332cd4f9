"""Hands a flow the job that its caller has already read and checked.

A flow's parameters are paths, so that a deployment can give them. The command line checks its input before
a server starts, and passes the job this way so that nothing is read or planned twice.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

J = TypeVar("J")
_job: ContextVar[object] = ContextVar("job", default=None)


@contextmanager
def handing_over(job: object) -> Iterator[None]:
    token = _job.set(job)
    try:
        yield
    finally:
        _job.reset(token)


def handed_over(kind: type[J]) -> J | None:
    """The caller's job, if there is one of this kind."""
    job = _job.get()
    return job if isinstance(job, kind) else None
