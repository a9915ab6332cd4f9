"""``steadycast ingest``."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from steadycast.cli.launch import launcher

if TYPE_CHECKING:
    from steadycast.jobs.ingest import IngestRun


def run(study: Path, *, direct: bool) -> None:
    with launcher(direct=direct) as launch:
        from steadycast.jobs.ingest import IngestJob

        job = IngestJob(study)

        def as_flow() -> "IngestRun":
            from steadycast.flows.ingest import ingest_flow

            return ingest_flow(str(job.study.file))

        _show(launch.run(job, as_flow))


def _show(done: "IngestRun") -> None:
    import pandas as pd

    from steadycast.reporting.terminal import Format, moment, number, print_notes, print_table

    columns: dict[str, tuple[str, Format]] = {
        "name": ("source", str),
        "frequency": ("frequency", str),
        "first": ("first", moment),
        "newest": ("newest", moment),
        "rows": ("rows", number(",")),
        "columns": ("columns", number(",")),
        "missing": ("missing", number(",")),
        "stale": ("state", lambda stale: "stale" if stale else "fresh"),
    }
    print_notes(done.notes)
    print_table(f"Sources of {done.study.name}", pd.DataFrame(map(asdict, done.sources)), columns)
