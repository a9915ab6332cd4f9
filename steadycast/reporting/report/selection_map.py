"""The selection map: which predictors a method kept at each refit, in an order that tells the story."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats, Ints
from steadycast.reporting.report.packing import wall_clock

MOST_ROWS = 40
RUNNERS_UP = 5
FEWEST_ROWS = 14
STEADY = 0.5  # kept in more than this share of the refits
RARE = 0.05
NOT_OFFERED = 255


@dataclass(frozen=True)
class Group:
    """The next ``rows`` of the map, out of ``total`` predictors of this kind."""

    kind: str
    rows: int
    total: int


@dataclass(frozen=True)
class SelectionMap:
    """Predictors by columns, each column standing for up to ``pooled`` successive refits.

    Attributes:
        share: (predictors,), the share of all refits that kept each.
        time, size, failed: (columns,): the first origin, the most predictors kept, and the failures.
        score: (predictors, columns), the mean score in percent, or ``NOT_OFFERED``.
        kept: (predictors, columns), the percentage of the column's refits that kept it, rounded up.
    """

    refits: int
    pooled: int
    groups: list[Group]
    names: list[str]
    share: Floats
    time: Floats
    size: Floats
    failed: Floats
    score: np.ndarray
    kept: np.ndarray


def selection_map(selections: pd.DataFrame, refits: pd.DataFrame, columns: int) -> SelectionMap | None:
    """One track's map in at most ``columns`` columns; None where no selector ranked or dropped anything."""
    chosen, scores = selections["selected"].to_numpy(bool), selections["score"].to_numpy(np.float64)
    if chosen.all() and (scores == 1).all():
        return None
    predictor, names = pd.factorize(selections["predictor"])
    refit = refits["origin"].array[:-1].searchsorted(selections["origin"].array)
    pooled = -(-len(refits) // columns)
    starts = np.arange(0, len(refits), pooled)

    def summed(weights: np.ndarray | None) -> Floats:
        cells = np.bincount(predictor * len(starts) + refit // pooled, weights, len(names) * len(starts))
        return cells.reshape(len(names), len(starts)).astype(np.float64)

    offered, kept, score = summed(None), summed(chosen), summed(np.clip(np.nan_to_num(scores), 0, 1))
    share = kept.sum(axis=1) / len(refits)
    rows, groups = _story(share, score.sum(axis=1), kept)
    percent = np.round(100 * score[rows] / np.maximum(offered[rows], 1))
    return SelectionMap(
        refits=len(refits),
        pooled=pooled,
        groups=groups,
        names=list(names[rows]),
        share=share[rows],
        time=wall_clock(refits["origin"])[starts],
        size=np.maximum.reduceat(refits["predictors"].to_numpy(np.float64), starts),
        failed=np.add.reduceat((refits["error"].str.len() > 0).to_numpy(np.float64), starts),
        score=np.where(offered[rows] > 0, percent, NOT_OFFERED).astype(np.uint8),
        kept=np.ceil(100 * kept[rows] / np.diff(starts, append=len(refits))).astype(np.uint8),
    )


def _story(share: Floats, score: Floats, kept: Floats) -> tuple[Ints, list[Group]]:
    """The steady predictors, then the passing and the rare in the order of their day, then near misses."""
    ranked = np.lexsort((-score, -share))
    shown = ranked[: int(np.clip(np.count_nonzero(share) + RUNNERS_UP, FEWEST_ROWS, MOST_ROWS))]
    kinds = {
        "steady": share > STEADY,
        "passing": (share >= RARE) & (share <= STEADY),
        "rare": (share > 0) & (share < RARE),
        "never": share == 0,
    }
    rows = {kind: shown[members[shown]] for kind, members in kinds.items()}
    for kind in ("passing", "rare"):
        so_far = kept[rows[kind]].cumsum(axis=1)
        midpoint = (so_far >= so_far[:, -1:] / 2).argmax(axis=1)
        rows[kind] = rows[kind][np.argsort(midpoint, kind="stable")]
    groups = [Group(kind, len(rows[kind]), int(members.sum())) for kind, members in kinds.items()]
    return np.concatenate(list(rows.values())), groups
