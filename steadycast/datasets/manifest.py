"""The file that says what the store holds of one source. Replacing it is what commits a write."""

import json
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import AwareDatetime, BaseModel, Field

from steadycast.datasets.frequency import Frequency, Kind
from steadycast.datasets.table import Label, Note, Table
from steadycast.errors import SteadycastError

FORMAT_VERSION = 1


class Segment(BaseModel):
    """One Parquet file of a log."""

    file: str = Field(pattern=r"^[\w-]+\.parquet$")
    rows: int


class Log(BaseModel):
    """The vintages since the source's columns or zone last changed, and how the newest was understood."""

    since: AwareDatetime
    segments: list[Segment] = Field(min_length=1)
    frequency: Kind
    step_microseconds: int
    label: Label | None
    headings: dict[str, str]
    notes: list[Note]

    @classmethod
    def of(cls, table: Table, since: AwareDatetime, segments: list[Segment]) -> Self:
        """The log of ``segments``, whose newest vintage is ``table``."""
        return cls(
            since=since,
            segments=segments,
            frequency=table.frequency.kind,
            step_microseconds=table.frequency.step // pd.Timedelta(1, unit="us"),
            label=table.label,
            headings=dict(table.headings),
            notes=list(table.notes),
        )

    def table(self, frame: pd.DataFrame) -> Table:
        """``frame`` with what is known about it."""
        frequency = Frequency(self.frequency, pd.Timedelta(self.step_microseconds, unit="us"))
        return Table(frame, frequency, self.label, tuple(self.notes), self.headings)


class Manifest(BaseModel):
    """``fetched`` is the last good fetch, ``failure`` why the last one since failed, if one has."""

    version: int = FORMAT_VERSION
    source: dict[str, Any]
    fetched: AwareDatetime
    failure: str | None = None
    digest: str
    logs: list[Log] = Field(min_length=1)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a manifest, refusing a newer format before anything is assumed about its fields."""
        content = json.loads(path.read_bytes())
        version = content.get("version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise SteadycastError(
                f"{path.parent} is in store format {version} and this Steadycast reads format "
                f"{FORMAT_VERSION}; upgrade Steadycast, or set STEADYCAST_HOME to another folder"
            )
        if version != FORMAT_VERSION:
            raise ValueError(f"{path.name} has no format version")
        return cls.model_validate(content)
