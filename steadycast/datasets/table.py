"""A source once it is understood: tidy series, and an account of what was done to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from steadycast.datasets.frequency import Frequency

Label = Literal["start", "end"]


@dataclass(frozen=True)
class Note:
    """One thing that was dropped, masked, filled or assumed. A ``warning`` asks for the user's attention."""

    message: str
    warning: bool = False


@dataclass(frozen=True)
class Table:
    """Series on one clock.

    ``frame`` has a sorted, distinct index named ``time`` in microseconds, with times as labelled and a zone
    only where the source has one. Columns have lower snake-case names and hold ``float64`` or text.
    ``label`` is set where the source itself tells which end of its period a time marks, and ``headings``
    maps each column to its heading as typed.

    ``versions`` is set where values carry their time of publication. Its index is ``time`` too, but may
    repeat; it has the column ``published`` and the columns of ``frame``, which holds the newest version of
    each value. An empty cell means that the version says nothing of that column.
    """

    frame: pd.DataFrame
    frequency: Frequency
    label: Label | None = None
    notes: tuple[Note, ...] = ()
    headings: Mapping[str, str] = field(default_factory=dict)
    versions: pd.DataFrame | None = None
