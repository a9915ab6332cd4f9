"""The scores of each target and horizon, as the page's tables show them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from steadycast.reporting.verdict import LISTED, VERDICT_RANKS, best_path, findings, path_label, tally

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
        return min(self.rows, key=lambda row: VERDICT_RANKS.get(row["verdict"], 1))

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
    """A sentence of the verdict. One about a case or a path opens with a ``label`` that leads to ``case``."""

    sentence: str
    case: Case | None = None
    label: str = ""
    verdict: str = ""


def all_cases(metrics: pd.DataFrame) -> list[Case]:
    """In the study's order; where they are too many to list, those with the most skill come first."""
    grouped = defaultdict(list)
    for row in metrics.to_dict("records"):
        grouped[row["target"], row["horizon"]].append(row)
    cases = [Case(*key, sorted(rows, key=_error)) for key, rows in grouped.items()]
    if len(cases) > LISTED and metrics["target"].nunique() > 1:
        cases.sort(key=lambda case: (case.best["verdict"] != "beats naive", _error(case.best)))
    return cases


def ends_first(cases: Sequence[Case]) -> list[int]:
    """Places in the order in which they deserve room: the best, the worst, and so on towards the middle."""
    return sorted(range(len(cases)), key=lambda place: min(place, len(cases) - 1 - place))


def tabled(cases: Sequence[Case]) -> list[Case]:
    """As many cases as the page has room for."""
    room = max(MOST_TABLE_ROWS // max((len(case.rows) + HEADING_ROWS for case in cases), default=1), 1)
    return [cases[place] for place in sorted(ends_first(cases)[:room])]


def verdict(metrics: pd.DataFrame, paths: pd.DataFrame, cases: Sequence[Case]) -> list[Finding]:
    subjects = [(case, case.label, case.best["verdict"]) for case in cases]
    if len(paths) and paths["target"].nunique() <= LISTED:
        label, first = path_label(metrics["horizon"]), first_cases(cases)
        for target, rows in paths[paths["target"].isin(first)].groupby("target"):
            subjects.append((cases[first[target]], f"{target}, {label}", best_path(rows)["verdict"]))
    return [
        Finding(sentence, *next((one for one in subjects if sentence.startswith(f"{one[1]}: ")), ()))
        for sentence in findings(metrics, paths)
    ]


def first_cases(cases: Sequence[Case]) -> dict[str, int]:
    """For each target, the place of the case with its shortest horizon."""
    places = sorted(range(len(cases)), key=lambda place: -cases[place].horizon)
    return {cases[place].target: place for place in places}


def path_rows(paths: pd.DataFrame) -> list[Row]:
    """Every method of a few targets, or the best method of each of many, the most accurate first."""
    targets = [rows for _, rows in paths.groupby("target", sort=False)]
    if len(targets) > LISTED:
        return sorted((best_path(rows).to_dict() for rows in targets), key=_error)
    return [row for rows in targets for row in sorted(rows.to_dict("records"), key=_error)]


def standings(metrics: pd.DataFrame) -> list[Row]:
    """Each method over all targets and horizons: its median scores and its verdicts, the best first."""
    return sorted(tally(metrics, ["method"]).to_dict("records"), key=_error)


def _error(row: Row) -> float:
    return math.inf if math.isnan(row["rel_mae"]) else float(row["rel_mae"])
