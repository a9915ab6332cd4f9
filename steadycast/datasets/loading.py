"""From a study's source to its table."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from steadycast.datasets import files
from steadycast.datasets.source import Source
from steadycast.datasets.store import Store
from steadycast.datasets.table import Table
from steadycast.errors import InputError


@dataclass(frozen=True)
class Loaded:
    """A source's table, when it was fetched, and whether it stands in for a service that is down."""

    table: Table
    fetched: datetime | None
    stale: bool


def load_source(
    name: str,
    source: Source,
    *,
    store: Store | None = None,
    refresh: bool = True,
    known_at: datetime | None = None,
) -> Loaded:
    """Read a file or a data frame."""
    if source.frame is not None:
        return Loaded(files.read_frame(source.frame, name, source), None, stale=False)
    if source.path is not None:
        return Loaded(files.read_path(Path(source.path), source), None, stale=False)
    raise InputError(f'source "{name}": {source.origin} cannot be fetched')
