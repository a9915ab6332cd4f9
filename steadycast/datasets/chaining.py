"""Google Trends pulls, each scaled to its own peak, put on the scale of the first."""

import glob
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from steadycast.datasets import files
from steadycast.datasets.live.periods import finished, period_ends
from steadycast.datasets.source import Source
from steadycast.datasets.table import Note, Table
from steadycast.errors import InputError, SourceError

MIN_OVERLAP = 3


def chained(earlier: Table | None, pull: Table) -> Table:
    """``earlier`` unchanged, then the pull's later rows times the ratio of the two sums over the overlap.

    The overlap lies before every row that is added, so no value depends on a later one.
    """
    if earlier is None:
        return pull
    old, new = earlier.frame, pull.frame
    if earlier.frequency != pull.frequency or old.index.dtype != new.index.dtype:
        raise SourceError(
            f"a pull that is {pull.frequency} cannot be chained to earlier ones that are "
            f"{earlier.frequency}; ask for the same span each time"
        )
    if lost := [column for column in old if column not in new]:
        raise SourceError(f"the pull lacks {', '.join(lost)}; ask for the same terms each time")
    added = new[new.index > old.index[-1]]
    for column in old.select_dtypes("number") if len(added) else ():
        added[column] *= _scale(old[column], new[column])
    frame = pd.concat([old, added]).fillna(new[[column for column in new if column not in old]])
    frame = frame.reindex(columns=new.columns)
    note = Note("later pulls are chained onto the scale of the first, so values may pass 100")
    return replace(pull, frame=frame, notes=(*pull.notes, note))


def read_exports(source: Source, stored: Table | None) -> Table:
    """The exports that ``source.path`` names, chained to each other and to what is ``stored``."""
    pattern = str(source.path)
    matches = [] if Path(pattern).exists() else sorted(glob.glob(pattern, recursive=True))  # noqa: PTH207
    try:
        pulls = [_export(Path(path), source) for path in matches or [pattern]]
        pulls.sort(key=lambda pull: pull.frame.index[-1].tz_localize(None))
        newest = pulls.pop()
        for pull in pulls:
            # Its last period was probably partial, and a later export has it whole.
            if pull.frame.index[-1] != newest.frame.index[-1] and len(pull.frame) > 1:
                stored = chained(stored, replace(pull, frame=pull.frame[:-1]))
        return chained(stored, newest)
    except SourceError as error:
        raise InputError(f"{pattern}: {error}") from None


def _export(path: Path, source: Source) -> Table:
    table = files.read_path(path, source)
    downloaded = datetime.fromtimestamp(path.stat().st_mtime, UTC)
    return finished(table, period_ends(table) <= downloaded)


def _scale(old: pd.Series, new: pd.Series) -> float:
    overlap = pd.concat({"old": old, "new": new}, axis=1, join="inner").dropna()
    if len(overlap) >= MIN_OVERLAP:
        if overlap["old"].sum() > 0 and overlap["new"].sum() > 0:
            return float(overlap["old"].sum() / overlap["new"].sum())
        if not old.any() or not new.any():
            return 1.0  # zeros are the same on any scale
    raise SourceError(
        f'"{new.name}" cannot be chained: the pull starts on {new.index[0]:%Y-%m-%d} and the earlier ones '
        f"end on {old.index[-1]:%Y-%m-%d}, and they need {MIN_OVERLAP} periods in common that are not all "
        "zero; ask for a span that reaches further back"
    )
