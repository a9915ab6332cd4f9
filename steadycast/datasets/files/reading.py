"""From a path, bytes or a data frame to a table."""

import glob
from contextlib import suppress
from os.path import commonpath
from pathlib import Path

import pandas as pd

from steadycast.datasets.files import limits
from steadycast.datasets.files.archives import File, Unpacker
from steadycast.datasets.files.date_order import AmbiguousDatesError
from steadycast.datasets.files.delimited import read_delimited
from steadycast.datasets.files.frames import frame_sheet, read_parquet
from steadycast.datasets.files.joining import join
from steadycast.datasets.files.options import ReadOptions
from steadycast.datasets.files.selection import select
from steadycast.datasets.files.sheet import Sheet
from steadycast.datasets.files.tidying import tidy
from steadycast.datasets.files.workbook import WORKBOOK_MARKS, read_workbook
from steadycast.datasets.table import Table
from steadycast.errors import InputError, suggestion


def read_path(path: Path, options: ReadOptions | None = None) -> Table:
    """Read a file, or join the files that a pattern such as ``data/*.csv`` matches.

    A path that exists is never taken for a pattern. What cannot be read for certain raises ``InputError``.
    """
    path = Path(path).expanduser()
    try:
        paths = _matching(path)
        limits.FILES.check(path.name, len(paths))
        limits.SIZE.check(path.name, sum(each.stat().st_size for each in paths))
        folder = commonpath([each.parent for each in paths])
        files = [File(each.relative_to(folder).as_posix(), _content(each)) for each in paths]
    except OSError as error:
        raise InputError(f"{error.filename or path} cannot be read: {error.strerror}") from None
    return _read_files(files, path.name, options or ReadOptions())


def read_bytes(data: bytes, name: str, options: ReadOptions | None = None) -> Table:
    """Read the content of a file. ``name`` is for messages only: the format is told from the bytes."""
    limits.SIZE.check(name, len(data))
    return _read_files([File(name, data)], name, options or ReadOptions())


def read_frame(frame: pd.DataFrame | pd.Series, name: str, options: ReadOptions | None = None) -> Table:
    """Read a frame or a series with its time in the index or in columns, by the same rules as a file."""
    options = options or ReadOptions()
    sheet = frame_sheet(frame, name)
    return select(tidy(sheet, options), name, options, [column.name for column in sheet.columns])


def _matching(path: Path) -> list[Path]:
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file, or a pattern such as {path / '*.csv'}")
    if path.exists():
        return [path]
    # Brackets in the name of a folder that exists are not a pattern either.
    root = next(parent for parent in path.parents if parent.exists())
    found = glob.glob(str(path.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    if paths := sorted(root / each for each in found if (root / each).is_file()):
        return paths
    problem = "no file matches" if glob.has_magic(str(path.relative_to(root))) else "there is no file"
    near = sorted(each.name for each in root.iterdir()) if root == path.parent and root.is_dir() else []
    hint = suggestion(path.name, near)
    raise InputError(f"{problem} {path}; {hint if hint.endswith('?') else 'check the path'}")


def _content(path: Path) -> bytes:
    if path.is_file():
        return path.read_bytes()
    # A pipe has no size to check beforehand.
    with path.open("rb") as stream:
        data = stream.read(limits.SIZE.most + 1)
    limits.SIZE.check(path.name, len(data))
    return data


def _read_files(packed: list[File], name: str, options: ReadOptions) -> Table:
    unpacker = Unpacker(options.member)
    sheets = [_sheet(file, options) for each in packed for file in unpacker.files(each)]
    sheets[0].notes.extend(unpacker.notes)
    known = [column.name for sheet in sheets for column in sheet.columns]
    return select(join(_tidy_all(sheets, options), name, options), name, options, known)


def _sheet(file: File, options: ReadOptions) -> Sheet:
    if file.data.startswith(b"PAR1"):
        return read_parquet(file.data, file.name)
    if file.data.startswith(WORKBOOK_MARKS):
        return read_workbook(file.data, file.name, options)
    return read_delimited(file.data, file.name, options)


def _tidy_all(sheets: list[Sheet], options: ReadOptions) -> dict[str, Table]:
    """Each sheet's table. Where one file's dates could be read either way, the others may settle it."""
    try:
        return {sheet.name: tidy(sheet.afresh(), options) for sheet in sheets}
    except AmbiguousDatesError:
        readings = []
        for dayfirst in (True, False) if len(sheets) > 1 else ():
            settled = options.model_copy(update={"dayfirst": dayfirst})
            with suppress(InputError):
                readings.append({sheet.name: tidy(sheet.afresh(), settled) for sheet in sheets})
        if len(readings) != 1:
            raise
        return readings[0]
