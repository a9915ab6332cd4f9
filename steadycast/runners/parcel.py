"""A wrapping for a task's arguments and results."""

from typing import Generic, TypeVar

T = TypeVar("T")


class Parcel(Generic[T]):
    """Prefect and Dask search every list and dataclass for futures, which is slow. They leave this shut."""

    def __init__(self, content: T) -> None:
        self.content = content

    def take(self) -> T:
        """Give up the content. Prefect holds each task's result until the flow ends, and so holds nothing."""
        content = self.content
        del self.content
        return content
