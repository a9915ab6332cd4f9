"""The lasso's selections on many samples that are made of the same blocks of rows."""

from dataclasses import dataclass

import numpy as np

from steadycast.arrays import Bools, Floats, Ints
from steadycast.solvers.compiler import vector_kernel
from steadycast.solvers.design import Design
from steadycast.solvers.inner import inner
from steadycast.solvers.lasso_path import DONE, Path, Rule, advance, new_paths, one_of
from steadycast.solvers.rows import add_rows, aligned

GRAM_BYTES = 48e6  # the most that the blocks' Gram matrices may take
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
    """The lasso, with an intercept, on any choice among the blocks of ``length`` rows in ``design``."""

    def __init__(self, design: Design, length: int) -> None:
        self._p, self._length, self._width = design.p, length, design.values.shape[1]
        self._blocks = blocks = design.values.reshape(-1, length, self._width)
        self._grams = None
        if 8 * len(blocks) * self._width**2 <= GRAM_BYTES:
            room = aligned(len(blocks), self._width, self._width)
            self._grams = np.matmul(blocks.transpose(0, 2, 1), blocks, out=room)

    def on_all(self, rule: Rule) -> Selections:
        """Follow one path, on every block."""
        return self.on(np.arange(len(self._blocks)).reshape(1, -1), rule)

    def on(self, samples: Ints, rule: Rule) -> Selections:
        """Follow a path for each row of ``samples``, which lists blocks."""
        n, width = samples.shape[1] * self._length, self._width
        chosen, ends = np.zeros((len(samples), self._p), np.bool_), np.zeros((len(samples), 2))
        if self._grams is not None:
            _follow_in_turn(self._grams, samples, n, rule, new_paths(1, width, rule.size), chosen, ends)
            return Selections(chosen, ends)
        holds = np.zeros((len(samples), len(self._blocks)), np.bool_)
        np.put_along_axis(holds, samples, True, axis=1)
        sums = holds @ self._blocks.sum(axis=1)
        group = min(len(samples), max(1, int(PATH_BYTES / (8 * rule.size * (width + rule.size)))))
        paths = new_paths(group, width, rule.size)
        for start in range(0, len(samples), group):
            part = slice(start, start + group)
            _follow_together(self._blocks, holds[part], sums[part], n, rule, paths, chosen[part], ends[part])
        return Selections(chosen, ends)


@vector_kernel
def _follow_in_turn(
    grams: Floats, samples: Ints, n: int, rule: Rule, paths: Path, chosen: Bools, ends: Floats
) -> None:
    """Few columns: a sample's Gram row is a sum over its blocks, made only when the path asks for it."""
    width, p, count = grams.shape[1], chosen.shape[1], samples.shape[1]
    path, stacked = one_of(paths, 0), grams.reshape(-1, width)
    rows, ones, sums = np.zeros(count, np.int64), np.zeros(count), np.zeros(width)
    ones.fill(1.0)
    for s in range(len(samples)):
        sums.fill(0.0)
        for i in range(count):
            rows[i] = samples[s, i] * width + p + 1  # the products with the column of ones
        add_rows(sums, stacked, rows, ones, count)
        column = p
        while column != DONE:
            _begin_row(path.row, sums, column, n)
            for i in range(count):
                rows[i] = samples[s, i] * width + column
            add_rows(path.row, stacked, rows, ones, count)
            column = advance(path, column, p, n, rule)
        _record(path, chosen, ends, s)


@vector_kernel
def _follow_together(
    blocks: Floats,
    holds: Bools,
    sums: Floats,
    n: int,
    rule: Rule,
    paths: Path,
    chosen: Bools,
    ends: Floats,
) -> None:
    """Many columns: all paths step together, so that one pass over the data gives each its next Gram row."""
    going, p = chosen.shape
    wanted = np.full(going, p)
    while going:
        for s in range(len(wanted)):
            if wanted[s] != DONE:
                _begin_row(paths.row[s], sums[s], wanted[s], n)
        for b in range(len(blocks)):
            _add_block(blocks[b], holds[:, b], wanted, paths.row)
        for s in range(len(wanted)):
            if wanted[s] != DONE:
                path = one_of(paths, s)
                wanted[s] = advance(path, wanted[s], p, n, rule)
                if wanted[s] == DONE:
                    _record(path, chosen, ends, s)
                    going -= 1


@inner
def _add_block(block: Floats, holders: Bools, wanted: Ints, rows: Floats) -> None:
    """Add one block's share to the Gram rows, working out each column once however many want it."""
    length, width = block.shape
    place, columns, count = np.full(width, -1), np.zeros((len(wanted), length)), 0
    for s in range(len(wanted)):
        if holders[s] and wanted[s] != DONE and place[wanted[s]] < 0:
            place[wanted[s]] = count
            for i in range(length):
                columns[count, i] = block[i, wanted[s]]
            count += 1
    if count == 0:
        return
    products = np.dot(columns[:count], block)
    for s in range(len(wanted)):
        if holders[s] and wanted[s] != DONE:
            product = place[wanted[s]]
            for j in range(width):
                rows[s, j] += products[product, j]


@inner
def _begin_row(row: Floats, sums: Floats, column: int, n: int) -> None:
    """Start a Gram row at the term that centres it on the sample's own means."""
    mean = sums[column] / n
    for j in range(len(sums)):
        row[j] = -mean * sums[j]


@inner
def _record(path: Path, chosen: Bools, ends: Floats, s: int) -> None:
    for place in range(path.counts[0]):
        chosen[s, path.active[place]] = True
    ends[s, 0], ends[s, 1] = path.stand[0], path.stand[1]
