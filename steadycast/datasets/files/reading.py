"""From a path, bytes or a data frame to a table."""

import glob
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from steadycast.datasets.files.options import ReadOptions
from steadycast.datasets.frequency import infer_frequency
from steadycast.datasets.names import column_name, distinct_names, find_name
from steadycast.datasets.table import Note, Table
from steadycast.errors import InputError, suggestion


def read_path(path: Path, options: ReadOptions | None = None) -> Table:
    """Read a file, or all the files that a pattern matches."""
    paths = [path] if path.exists() else [Path(p) for p in sorted(glob.glob(str(path)))]  # noqa: PTH207
    if not paths:
        raise InputError(f"{path}: no such file")
    tables = [read_bytes(p.read_bytes(), p.name, options) for p in paths]
    if len(tables) == 1:
        return tables[0]
    frame = pd.concat([t.frame for t in tables]).sort_index()
    if frame.index.has_duplicates:
        frames = [t.frame.add_prefix(f"{column_name(p.stem)}_") for p, t in zip(paths, tables, strict=True)]
        frame = pd.concat(frames, axis=1, sort=True)
    return Table(frame, infer_frequency(frame.index), tables[0].label)


def read_bytes(data: bytes, name: str, options: ReadOptions | None = None) -> Table:
    """Read a file's content."""
    if data.startswith(b"PAR1"):
        return read_frame(pd.read_parquet(io.BytesIO(data)), name, options)
    text = re.sub(r"\n(Ticker,.*|Date,+)(?=\r?\n)", "", data.decode("utf-8-sig", "replace"), count=2)
    head, _, body = text.partition("\n")
    head = re.sub(r"\d+:", "", head[1:]) if head.startswith("#") else re.sub("^Price,", "Date,", head)
    sep = ";" if ";" in head else "," if "," in head else r"\s+"
    frame = pd.read_csv(io.StringIO(f"{head}\n{body}"), sep=sep, decimal="," if sep == ";" else ".")
    return read_frame(frame.dropna(how="all").dropna(how="all", axis=1), name, options)


def read_frame(frame: pd.DataFrame | pd.Series, name: str, options: ReadOptions | None = None) -> Table:
    """Read a data frame."""
    options = options or ReadOptions()
    frame = pd.DataFrame(frame).copy()
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names="time")
    headings = dict(zip(distinct_names(column_name(str(c)) for c in frame), map(str, frame), strict=True))
    frame.columns = list(headings)
    times = _pop_times(frame, name)
    frame.index = pd.DatetimeIndex(times, name="time").as_unit("us")
    frame = frame.sort_index()
    if frame.index.has_duplicates:
        raise InputError(f"{name}: a time is repeated")
    notes = []
    for column in frame.select_dtypes(["number", "bool"]):
        values = frame[column].astype("float64")
        codes = values.isin([-200, -999, 999990, np.inf, -np.inf, *options.missing]) & (values != 0)
        if codes.any():
            notes.append(Note(f"{column}: masked {codes.sum()} missing codes"))
        frame[column] = values.mask(codes)
    for typed in options.columns or ():
        if find_name(headings, typed) is None:
            raise InputError(f'{name} has no column "{typed}"; {suggestion(typed, frame)}')
    if options.columns:
        frame = frame[[find_name(headings, typed) for typed in options.columns]]
    return Table(frame, infer_frequency(frame.index), None, tuple(notes), headings)


def _pop_times(frame: pd.DataFrame, name: str) -> pd.Series:
    if {"year", "month", "day"} <= set(frame):
        if "no" in frame:
            del frame["no"]
        return pd.to_datetime(
            {part: frame.pop(part) for part in ("year", "month", "day", "hour") if part in frame}
        )
    cells = frame.pop(frame.columns[0])
    if "time_2" in frame:
        cells = cells + " " + frame.pop("time_2").str.replace(".", ":")
    dated = [i for i, column in enumerate(frame) if column.endswith("_date")]
    if dated:
        frame.drop(columns=[frame.columns[dated[0]], *frame.columns[dated[-1] :]], inplace=True)
    for layout in ("ISO8601", "%m/%d/%Y", "%d/%m/%Y", "%d/%m/%Y %H:%M", "%d/%m/%Y %H:%M:%S"):
        times = pd.to_datetime(cells, format=layout, errors="coerce")
        if times.notna().all():
            return times
    raise InputError(f"{name}: the first column does not hold times")
