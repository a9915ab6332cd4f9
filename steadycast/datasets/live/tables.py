"""From a service's reply to a table, by the same reader as files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from steadycast.datasets import files, vintages
from steadycast.datasets.files.date_order import AmbiguousDatesError
from steadycast.datasets.frequency import infer_frequency
from steadycast.datasets.live.periods import left_out
from steadycast.datasets.live.web import Reply
from steadycast.datasets.source import Source
from steadycast.datasets.table import Label, Note, Table
from steadycast.errors import InputError, SourceError

_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0")


def ends_mid_line(reply: Reply) -> bool:
    """Whether the body is text whose last line has no end. Packed formats prove their own length."""
    return not reply.body.startswith(_PACKED) and not reply.body[-4:].rstrip(b"\0").endswith((b"\n", b"\r"))


def from_reply(reply: Reply, source: Source, *, whole_lines: bool = True) -> Table:
    """A downloaded file. Unless ``whole_lines`` is false, a last line with no end means it was cut off."""
    if (whole_lines or not reply.framed) and ends_mid_line(reply):
        raise SourceError(f"{reply.address} sent a body that stops in the middle of a line")
    try:
        return files.read_bytes(reply.body, reply.address, source)
    except AmbiguousDatesError:
        raise  # the reply is sound, and only the study can settle its dates
    except InputError as error:
        raise SourceError(f"the reply cannot be read: {error}") from None


def from_frame(frame: pd.DataFrame, service: str, source: Source, label: Label, notes: list[Note]) -> Table:
    """Series that a service sent, with the source's own reading options applied."""
    if (frame := frame.dropna(how="all")).empty:
        raise SourceError(f"{service} sent no observations")
    try:
        table = files.read_frame(frame.sort_index().rename_axis("time"), service, source)
    except InputError as error:
        raise SourceError(f"the reply cannot be read: {error}") from None
    return replace(table, label=label, notes=(*notes, *table.notes))


def from_versions(
    parts: Sequence[pd.DataFrame], headings: Mapping[str, str], label: Label | None, notes: Sequence[Note]
) -> Table:
    """The table of these versions. Where two share a time and a time of publication, the later counts."""
    rows = vintages.by_version(pd.concat(parts))[list(headings)].dropna(how="all")
    frame, versions = vintages.frame_and_versions(rows)
    return Table(frame, infer_frequency(frame.index), label, tuple(notes), headings, versions)


def without_missing(values: pd.DataFrame | pd.Series, source: Source) -> pd.DataFrame | pd.Series:
    """Numbers that a service sent, with those that the source lists as ``missing`` left empty."""
    return values.mask(values.isin(pd.to_numeric(list(source.missing), errors="coerce")))


def observed(frame: pd.DataFrame, over: np.ndarray, notes: list[Note]) -> pd.DataFrame:
    """The rows whose period is ``over``. A note of the others is added to ``notes``."""
    if not over.all():
        notes.append(left_out(frame.index[~over]))
    return frame[over]
