"""The queue of what MLflow has not yet got: a folder an entry, which appears and goes in one rename."""

import json
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from steadycast.errors import SteadycastError
from steadycast.tracking.entries import CURVES, FORMAT_VERSION, MANIFEST, Entry

ABANDONED = 24 * 3600  # seconds after which a half-written entry's process is taken for dead


class Outbox:
    """Anyone may add to it. Only the holder of the queue's lock may remove."""

    def __init__(self, home: Path) -> None:
        self.folder = home / "mlflow-queue"

    @contextmanager
    def adding(self, entry: Entry) -> Iterator[Path]:
        """Yield a folder for the entry's files. It joins the queue if the block finishes."""
        name = f"{time.time_ns():020}-{uuid.uuid4().hex[:8]}"
        stage = self.folder / f".{name}"
        stage.mkdir(parents=True)
        try:
            yield stage
            (stage / MANIFEST).write_text(entry.model_dump_json(), encoding="utf-8")
            for file in filter(Path.is_file, stage.rglob("*")):
                with file.open("rb+") as written:
                    os.fsync(written.fileno())
            stage.rename(self.folder / name)
        finally:
            shutil.rmtree(stage, ignore_errors=True)

    def waiting(self) -> list[Path]:
        """The entries' folders, oldest first."""
        return sorted(path for path in self.folder.glob("[0-9]*") if path.is_dir())

    def remove(self, folder: Path) -> None:
        shutil.rmtree(folder.rename(folder.with_name(f".{folder.name}")), ignore_errors=True)

    def tidy(self) -> None:
        """Drop what killed processes left, and live curves that a later entry holds in full."""
        for stage in self.folder.glob(".*"):
            with suppress(OSError):
                if time.time() - stage.stat().st_mtime > ABANDONED:
                    shutil.rmtree(stage)
        seen = set()
        for folder, entry in reversed(self._readable().items()):
            if (folder / CURVES).exists():
                if (record := (entry.experiment, entry.parent.key)) in seen:
                    self.remove(folder)
                seen.add(record)

    def _readable(self) -> dict[Path, Entry]:
        entries = {}
        for folder in self.waiting():
            with suppress(SteadycastError):  # its delivery says why
                entries[folder] = read_entry(folder)
        return entries


def read_entry(folder: Path) -> Entry:
    """An entry, refusing a newer format before anything is assumed about its fields."""
    try:
        content = json.loads((folder / MANIFEST).read_bytes())
        if content["version"] > FORMAT_VERSION:
            raise SteadycastError(
                f"{folder} is in queue format {content['version']} and this Steadycast reads format "
                f"{FORMAT_VERSION}; upgrade Steadycast"
            )
        return Entry.model_validate(content)
    except (OSError, ValueError, KeyError, TypeError):
        raise SteadycastError(f"{folder} is damaged; delete that folder") from None
