"""What each source said, and when."""

import hashlib
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from steadycast.basics.disk import atomic
from steadycast.datasets import vintages
from steadycast.datasets.frequency import infer_frequency
from steadycast.datasets.manifest import Log, Manifest, Segment
from steadycast.datasets.table import Note, Table
from steadycast.errors import SteadycastError

MANIFEST = "manifest.json"
LOCK_WAIT = timedelta(minutes=30)


class Store:
    """The vintages of every source, in a folder that studies share."""

    def __init__(self, root: Path) -> None:
        self.root = Path(root)

    @contextmanager
    def history(self, key: str) -> Iterator["History"]:
        """One source's vintages, locked against other threads and processes until the block ends."""
        from filelock import FileLock, Timeout

        folder = self.root / key
        with ExitStack() as held:
            with _writing(folder):
                self.root.mkdir(parents=True, exist_ok=True)
                try:
                    held.enter_context(FileLock(self.root / f"{key}.lock", timeout=LOCK_WAIT.total_seconds()))
                except Timeout:
                    raise SteadycastError(f"another run is still using {folder}; try again later") from None
            yield History(folder)


class History:
    """The vintages of one source. ``manifest`` is None until the first is recorded."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with _reading(folder):
            self.manifest = Manifest.read(folder / MANIFEST) if (folder / MANIFEST).exists() else None

    def latest(self) -> Table | None:
        """The newest vintage."""
        if self.manifest is None:
            return None
        log = self.manifest.logs[-1]
        return log.table(vintages.standing(self._read(log)))

    def record(self, table: Table, now: datetime, source: Mapping[str, Any]) -> None:
        """Note a good fetch of ``source`` at ``now``, and add a vintage if anything has changed."""
        rows = vintages.rows_of(table)
        before, digest = self.manifest, _digest(rows)
        if before:
            # Vintages must stay in order even if the machine's clock is set back.
            now = max(now, before.fetched + timedelta(microseconds=1))
        with _writing(self.folder):
            if before and before.digest == digest:
                logs = [*before.logs[:-1], Log.of(table, before.logs[-1].since, before.logs[-1].segments)]
            else:
                logs = self._with_vintage(before.logs if before else [], table, rows, now)
            self._commit(Manifest.of(dict(source), now, digest, logs))

    def record_failure(self, reason: str) -> None:
        """Note that the source is down, so that the stored data is marked stale until the next good fetch."""
        if self.manifest is not None:
            with _writing(self.folder):
                self._commit(self.manifest.model_copy(update={"failure": reason}))

    def as_known(self, moment: datetime, latest: Table, *, planned: bool = False) -> Table:
        """The table as it was at ``moment``. Rows that were first stored later are as first released.

        Versions that were first stored later stay, since their time of publication keeps them from an origin.
        ``planned`` says that some columns are known ahead, so that rows are stored before they are complete.
        """
        logs = self.manifest.logs if self.manifest else []
        if not logs:
            return latest
        begun = sum(log.since <= moment for log in logs)
        entries = [self._read(log) for log in logs[max(begun - 1, 0) :]]
        # Before the first vintage nothing says which columns there were, so today's serve.
        known = vintages.known_by(entries[0 if begun else -1], moment)
        rows = vintages.with_first_releases(known, entries)
        whole = (
            vintages.with_first_outcomes(rows, known, entries)
            if planned and latest.versions is None
            else rows
        )
        table = logs[begun - 1].table(whole)
        if not table.frame.index.equals(latest.frame.index):
            table = replace(table, frequency=infer_frequency(table.frame.index))
        notes = _replay_notes(rows, known, vintages.rows_of(latest), moment)
        return replace(table, notes=(*table.notes, *notes))

    def _with_vintage(self, logs: list[Log], table: Table, new: pd.DataFrame, now: datetime) -> list[Log]:
        old = vintages.standing(self._read(logs[-1])) if logs else None
        if old is None or not vintages.same_layout(old, new):
            return [*logs, Log.of(table, now, [self._write(vintages.changes(new[:0], new, now))])]
        entries, segments = vintages.changes(old, new, now), list(logs[-1].segments)
        if len(entries):
            # Each segment is over twice the next in size: n entries take log n files and log n rewrites.
            while segments and segments[-1].rows <= 2 * len(entries):
                entries = pd.concat([self._read(logs[-1], [segments.pop()]), entries])
            segments.append(self._write(entries))
        return [*logs[:-1], Log.of(table, logs[-1].since, segments)]

    def _read(self, log: Log, segments: list[Segment] | None = None) -> pd.DataFrame:
        import pyarrow.parquet as pq

        parts, index = [], vintages.VERSION_INDEX if log.versions else "time"
        with _reading(self.folder):
            for segment in segments or log.segments:
                with pq.ParquetFile(self.folder / segment.file, page_checksum_verification=True) as file:
                    parts.append(file.read().to_pandas(ignore_metadata=True).set_index(index))
                if len(parts[-1]) != segment.rows:
                    raise ValueError(f"{segment.file} should have {segment.rows:,} rows")
        return pd.concat(parts)

    def _write(self, entries: pd.DataFrame) -> Segment:
        import pyarrow as pa
        import pyarrow.parquet as pq

        segment = Segment(file=f"{uuid.uuid4().hex}.parquet", rows=len(entries))
        content = pa.Table.from_pandas(entries.reset_index(), preserve_index=False).replace_schema_metadata()
        with atomic(self.folder / segment.file) as scratch:
            pq.write_table(content, scratch, write_page_checksum=True)
        return segment

    def _commit(self, manifest: Manifest) -> None:
        with atomic(self.folder / MANIFEST) as scratch:
            scratch.write_text(manifest.text(), encoding="utf-8")
        self.manifest = manifest
        # Segments that were merged, and what a killed write left behind.
        listed = {segment.file for log in manifest.logs for segment in log.segments}
        for path in self.folder.iterdir():
            if path.suffix in (".parquet", ".part") and path.name not in listed:
                with suppress(OSError):
                    path.unlink()


def _replay_notes(
    frame: pd.DataFrame, known: pd.DataFrame, latest: pd.DataFrame, moment: datetime
) -> Iterator[Note]:
    when = f"{moment:%Y-%m-%d %H:%M %Z}"
    late = int((~frame.index.isin(known.index)).sum())
    if late and frame.index.nlevels > 1:
        yield Note(f"versions that the store first saw after {when} count from their publication: {late:,}")
    elif known.empty:
        yield Note(f"the store has no vintage from {when} or before, so every row is as first released")
    elif late:
        yield Note(f"rows that the store first saw after {when} are as first released: {late:,}")
    comparable = vintages.index_types(frame) == vintages.index_types(latest)
    if comparable and (count := int(vintages.revised(latest, frame).sum())):
        yield Note(f"rows that were revised after {when} have their earlier values: {count:,}", known.empty)
    if added := [column for column in latest if column not in frame]:
        yield Note(f"columns that the store first saw after {when} are left out: {', '.join(added)}", True)


def _digest(frame: pd.DataFrame) -> str:
    """Spares an unchanged refresh from reading the log."""
    digest = hashlib.sha256(repr((*vintages.index_types(frame), list(frame.columns))).encode())
    for name in frame.index.names:
        digest.update(np.ascontiguousarray(frame.index.get_level_values(name).asi8).data)
    for _, column in frame.items():
        values = column if column.dtype == np.float64 else pd.util.hash_pandas_object(column, index=False)
        digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()


@contextmanager
def _reading(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError) as error:
        raise SteadycastError(
            f"the store cannot read {folder} ({str(error).splitlines()[0]}); restore that folder from a "
            "backup, or move it away to start this source afresh"
        ) from error


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SteadycastError(
            f"the store cannot write to {folder} ({error.strerror or error}); earlier vintages are "
            "unharmed. Free some space, or set STEADYCAST_HOME to a folder that you can write to"
        ) from error
