"""The scores of each target and horizon, as the page's tables show them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from steadycast.reporting.verdict import LISTED, findings, tally

MOST_TABLE_ROWS = 9000
HEADING_ROWS = 2  # a table's heading and its line in the overview weigh about as much
Row = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """One target and horizon, with its rows of the metrics table, the most accurate first."""

    target: str
    horizon: int
    rows: list[Row]

    @property
    def label(self) -> str:
        return f"{self.target}, {self.horizon} ahead"

    @cached_property
    def best(self) -> Row:
        """The method that the verdict is about, or naive where it ran alone."""
        ranks = {"beats naive": 0, "failed": 2, "baseline": 3}
        return min(self.rows, key=lambda row: ranks.get(row["verdict"], 1))

    @cached_property
    def reach(self) -> float:
        """How far from naive's error the table's small chart extends, as a share of it."""
        ends = (row[name] for row in self.rows for name in ("rel_mae", "rel_mae_low", "rel_mae_high"))
        return min(max([0.02, *(1.1 * abs(end - 1) for end in ends if math.isfinite(end))]), 1.0)

    def position(self, ratio: float) -> str:
        """Where on that chart, in percent of its width, an error relative to naive's falls."""
        return f"{min(max(50 + 50 * (ratio - 1) / self.reach, 0), 100):.0f}"


@dataclass(frozen=True)
class Finding:
    """A sentence of the verdict, and the case that it opens with, if it is about one."""

    sentence: str
    case: Case | None


def all_cases(metrics: pd.DataFrame) -> list[Case]:
    """In the study's order; where they are too many to list, those with the most skill come first."""
    grouped = defaultdict(list)
    for row in metrics.to_dict("records"):
        grouped[row["target"], row["horizon"]].append(row)
    cases = [Case(*key, sorted(rows, key=_error)) for key, rows in grouped.items()]
    if len(cases) > LISTED:
        cases.sort(key=lambda case: (case.best["verdict"] != "beats naive", _error(case.best)))
    return cases


def ends_first(cases: Sequence[Case]) -> list[int]:
    """Places in the order in which they deserve room: the best, the worst, and so on towards the middle."""
    return sorted(range(len(cases)), key=lambda place: min(place, len(cases) - 1 - place))


def tabled(cases: Sequence[Case]) -> list[Case]:
    """As many cases as the page has room for."""
    room = max(MOST_TABLE_ROWS // max((len(case.rows) + HEADING_ROWS for case in cases), default=1), 1)
    return [cases[place] for place in sorted(ends_first(cases)[:room])]


def verdict(metrics: pd.DataFrame, cases: Sequence[Case]) -> list[Finding]:
    return [
        Finding(sentence, next((case for case in cases if sentence.startswith(f"{case.label}: ")), None))
        for sentence in findings(metrics)
    ]


def standings(metrics: pd.DataFrame) -> list[Row]:
    """Each method over all targets and horizons: its median scores and its verdicts, the best first."""
    return sorted(tally(metrics, ["method"]).to_dict("records"), key=_error)


def _error(row: Row) -> float:
    return math.inf if math.isnan(row["rel_mae"]) else float(row["rel_mae"])
