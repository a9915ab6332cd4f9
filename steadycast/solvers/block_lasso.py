"""The lasso's selections on many samples that are made of the same blocks of rows."""

from dataclasses import dataclass

import numpy as np

from steadycast.arrays import Bools, Floats, Ints
from steadycast.solvers.compiler import vector_kernel
from steadycast.solvers.design import Design
from steadycast.solvers.inner import inner
from steadycast.solvers.lasso_path import DONE, Path, Stop, advance, new_paths, one_of
from steadycast.solvers.rows import add_rows, aligned

GRAM_BYTES = 48e6  # the most that the blocks' Gram matrices may take
PATH_BYTES = 128e6  # the most that paths followed side by side may take


@dataclass(frozen=True)
class Selections:
    """``chosen`` is (samples, predictors); ``penalties`` has the penalty per row at which each path ended."""

    chosen: Bools
    penalties: Floats


def block_lasso(design: Design, block_length: int, samples: Ints, stop: Stop) -> Selections:
    """Follow the lasso, with an intercept, on each row of ``samples``, which lists blocks of ``design``."""
    width = design.values.shape[1]
    blocks = design.values.reshape(-1, block_length, width)
    n = samples.shape[1] * block_length
    chosen, penalties = np.zeros((len(samples), design.p), np.bool_), np.zeros(len(samples))
    if 8 * len(blocks) * width**2 <= GRAM_BYTES:
        grams = np.matmul(blocks.transpose(0, 2, 1), blocks, out=aligned(len(blocks), width, width))
        _follow_in_turn(grams, samples, n, stop, new_paths(1, width, stop.size), chosen, penalties)
        return Selections(chosen, penalties)
    holds = np.zeros((len(samples), len(blocks)), np.bool_)
    np.put_along_axis(holds, samples, True, axis=1)
    sums = holds @ blocks.sum(axis=1)
    group = min(len(samples), max(1, int(PATH_BYTES / (8 * stop.size * (width + stop.size)))))
    paths = new_paths(group, width, stop.size)
    for start in range(0, len(samples), group):
        part = slice(start, start + group)
        _follow_together(blocks, holds[part], sums[part], n, stop, paths, chosen[part], penalties[part])
    return Selections(chosen, penalties)


@vector_kernel
def _follow_in_turn(
    grams: Floats, samples: Ints, n: int, stop: Stop, paths: Path, chosen: Bools, penalties: Floats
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
            column = advance(path, column, p, n, stop)
        penalties[s] = _record(path, chosen[s]) / n


@vector_kernel
def _follow_together(
    blocks: Floats,
    holds: Bools,
    sums: Floats,
    n: int,
    stop: Stop,
    paths: Path,
    chosen: Bools,
    penalties: Floats,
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
                wanted[s] = advance(path, wanted[s], p, n, stop)
                if wanted[s] == DONE:
                    penalties[s] = _record(path, chosen[s]) / n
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
def _record(path: Path, chosen: Bools) -> float:
    for place in range(path.counts[0]):
        chosen[path.active[place]] = True
    return float(path.penalty[0])
