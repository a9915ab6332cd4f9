"""Holds BLAS to one thread while windows are fitted."""

from contextlib import AbstractContextManager, ExitStack
from threading import Lock

from threadpoolctl import threadpool_limits


class _BlasLimit:
    """The limit is the whole process's, so it holds from the first thread's entry to the last one's exit."""

    def __init__(self) -> None:
        self._lock, self._holders, self._limits = Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        import scipy.linalg  # noqa: F401  (its own BLAS must be loaded before it can be limited)

        with self._lock:
            if not self._holders:
                self._limits.enter_context(threadpool_limits(1))
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limits.close()


_BLAS_LIMIT = _BlasLimit()


def single_threaded_blas() -> AbstractContextManager[None]:
    """Each core already fits its own windows, and a threaded BLAS rounds differently on each machine."""
    return _BLAS_LIMIT
