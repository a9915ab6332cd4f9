"""``steadycast ingest``."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from steadycast.cli.launch import check_input, run_flow, server_unless

if TYPE_CHECKING:
    from steadycast.api.reading import IngestRun


def run(file: Path, *, direct: bool) -> None:
    with server_unless(direct) as server:
        from steadycast.api.reading import ingest_directly, load_study

        study = load_study(file)
        if server is None:
            _show(ingest_directly(study))
        else:
            _show(run_flow(server, "ingest", study, refresh=not check_input(study)))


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
