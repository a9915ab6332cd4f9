"""The lasso's selections on many samples that are made of the same blocks of rows."""

from dataclasses import dataclass

import numpy as np

from steadycast.basics.arrays import Bools, Floats, Ints
from steadycast.solvers.compiler import inner, vector_kernel
from steadycast.solvers.design import Design
from steadycast.solvers.lasso_path import DONE, Path, Rule, advance, new_paths, one_of
from steadycast.solvers.rows import add_rows, aligned

GRAM_BYTES = 48e6  # the most that the blocks' stored Gram rows may take
PATH_BYTES = 128e6  # the most that paths followed side by side may take


@dataclass(frozen=True)
class Selections:
    """``chosen`` is (samples, predictors), and ``ends`` (samples, 2) tells where each path ended."""

    chosen: Bools
    ends: Floats

    @property
    def penalties(self) -> Floats:
        """The last penalty, per row."""
        return self.ends[:, 0]

    @property
    def variances(self) -> Floats:
        """The residual variance of the last fit, less its penalty and any column that filled the size."""
        return self.ends[:, 1]


class BlockLasso:
    """The lasso, with an intercept, on any choice among the blocks of ``length`` rows in ``design``.

    A sample's Gram row is the sum of its blocks' rows. These are stored for every column, or, where that is
    too much, for those most correlated with the response. A path that needs another waits, and one pass over
    the data serves all the paths that are waiting.
    """

    def __init__(self, design: Design, length: int) -> None:
        values, self._p = design.values, design.p
        width = values.shape[1]
        self._blocks = blocks = values.reshape(-1, length, width)
        room = int(GRAM_BYTES / (8 * len(blocks) * width))
        self._places, stored = np.arange(width), blocks
        if room < width:
            likely = np.argsort(-np.abs(values[:, self._p] @ values)[: self._p], kind="stable")[:room]
            columns = np.append(likely, [self._p, self._p + 1])
            self._places, stored = np.full(width, -1), blocks.take(columns, axis=2)
            self._places[columns] = np.arange(len(columns))
        self._grams = aligned(len(blocks), stored.shape[2], width)
        np.matmul(stored.transpose(0, 2, 1), blocks, out=self._grams)

    def on_all(self, rule: Rule) -> Selections:
        """Follow one path, on every block."""
        return self.on(np.arange(len(self._blocks)).reshape(1, -1), rule)

    def on(self, samples: Ints, rule: Rule) -> Selections:
        """Follow a path for each row of ``samples``, which lists blocks."""
        _, length, width = self._blocks.shape
        n = samples.shape[1] * length
        chosen, ends = np.zeros((len(samples), self._p), np.bool_), np.zeros((len(samples), 2))
        may_wait = self._grams.shape[1] < width
        fitting = max(1, int(PATH_BYTES / (8 * rule.size * (width + rule.size))))
        group = min(len(samples), fitting) if may_wait else len(samples)
        paths = new_paths(group if may_wait else 1, width, rule.size)
        for start in range(0, len(samples), group):
            part = slice(start, start + group)
            some = samples[part]
            wanted = np.full(len(some), self._p)
            while _follow(self._grams, self._places, some, n, rule, paths, wanted, chosen[part], ends[part]):
                self._fetch(some, wanted, paths.row)
        return Selections(chosen, ends)

    def _fetch(self, samples: Ints, wanted: Ints, rows: Floats) -> None:
        waiting = np.zeros((len(self._blocks), len(samples)), np.bool_)
        np.put_along_axis(waiting, samples.T, wanted != DONE, axis=0)
        rows.fill(0.0)
        _add_products(self._blocks, waiting, wanted, rows)


@vector_kernel
def _follow(
    grams: Floats,
    places: Ints,
    samples: Ints,
    n: int,
    rule: Rule,
    paths: Path,
    wanted: Ints,
    chosen: Bools,
    ends: Floats,
) -> int:
    """Take each path as far as its fetched row and the stored ones allow, and count those left waiting."""
    (_, stored, width), p, count = grams.shape, chosen.shape[1], samples.shape[1]
    stacked, waiting = grams.reshape(-1, width), 0
    rows, ones, sums = np.zeros(count, np.int64), np.zeros(count), np.zeros(width)
    ones.fill(1.0)
    for s in range(len(samples)):
        path, column = one_of(paths, s % len(paths.row)), wanted[s]
        if column == DONE:
            continue
        _sum_rows(sums, stacked, samples[s], stored, places[p + 1], rows, ones)  # products with the ones
        while True:
            if places[column] >= 0:
                _sum_rows(path.row, stacked, samples[s], stored, places[column], rows, ones)
            mean = sums[column] / n
            for j in range(width):
                path.row[j] -= mean * sums[j]
            column = wanted[s] = advance(path, column, p, n, rule)
            if column == DONE or places[column] < 0:
                break
        if column == DONE:
            for place in range(path.counts[0]):
                chosen[s, path.active[place]] = True
            ends[s, 0], ends[s, 1] = path.stand[0], path.stand[1]
        else:
            waiting += 1
    return waiting


@inner
def _sum_rows(
    total: Floats, stacked: Floats, blocks: Ints, stored: int, place: int, rows: Ints, ones: Floats
) -> None:
    total.fill(0.0)
    for i in range(len(blocks)):
        rows[i] = blocks[i] * stored + place
    add_rows(total, stacked, rows, ones, len(blocks))


@vector_kernel
def _add_products(blocks: Floats, waiting: Bools, wanted: Ints, rows: Floats) -> None:
    """Add each block's share to the Gram rows that wait for it, with one product for all their columns."""
    _, length, width = blocks.shape
    columns, products = np.zeros((len(wanted), length)), np.zeros((len(wanted), width))
    for b in range(len(blocks)):
        count = 0
        for s in range(len(wanted)):
            if waiting[b, s]:
                for i in range(length):
                    columns[count, i] = blocks[b, i, wanted[s]]
                count += 1
        if count:
            np.dot(columns[:count], blocks[b], products[:count])
        count = 0
        for s in range(len(wanted)):
            if waiting[b, s]:
                for j in range(width):
                    rows[s, j] += products[count, j]
                count += 1
