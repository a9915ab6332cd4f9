"""The file that says what the store holds of one source. Replacing it is what commits a write."""

import json
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import AwareDatetime, BaseModel, Field

from steadycast.datasets import vintages
from steadycast.datasets.frequency import Frequency, Kind
from steadycast.datasets.table import Label, Note, Table
from steadycast.errors import SteadycastError

# Format 2 adds logs of versions. A source without any stays in format 1, which the first release reads too.
FORMAT_VERSION = 2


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
    versions: bool = False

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
            versions=table.versions is not None,
        )

    def table(self, rows: pd.DataFrame) -> Table:
        """Rows of this log, with what is known about them."""
        frame, versions = vintages.frame_and_versions(rows)
        frequency = Frequency(self.frequency, pd.Timedelta(self.step_microseconds, unit="us"))
        return Table(frame, frequency, self.label, tuple(self.notes), self.headings, versions)


class Manifest(BaseModel):
    """``fetched`` is the last good fetch, ``failure`` why the last one since failed, if one has."""

    version: int
    source: dict[str, Any]
    fetched: AwareDatetime
    failure: str | None = None
    digest: str
    logs: list[Log] = Field(min_length=1)

    @classmethod
    def of(cls, source: dict[str, Any], fetched: AwareDatetime, digest: str, logs: list[Log]) -> Self:
        """The manifest after a good fetch, in the oldest format that can hold ``logs``."""
        version = FORMAT_VERSION if any(log.versions for log in logs) else 1
        return cls(version=version, source=source, fetched=fetched, digest=digest, logs=logs)

    def text(self) -> str:
        """The content of the file, without the fields that its format lacks."""
        unknown = {"logs": {"__all__": {"versions"}}} if self.version == 1 else None
        return self.model_dump_json(indent=1, exclude=unknown)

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
        if version not in range(1, FORMAT_VERSION + 1):
            raise ValueError(f"{path.name} has no format version")
        return cls.model_validate(content)
