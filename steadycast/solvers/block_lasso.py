"""The lasso's selections on many samples that are made of the same blocks of rows."""

from dataclasses import dataclass

import numpy as np

from steadycast.arrays import Bools, Floats, Ints
from steadycast.solvers.compiler import vector_kernel
from steadycast.solvers.design import Design
from steadycast.solvers.lasso_path import DONE, Path, Stop, advance, new_path
from steadycast.solvers.rows import add_rows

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
    found = Selections(np.zeros((len(samples), design.p), np.bool_), np.zeros(len(samples)))
    if 8 * len(blocks) * width**2 <= GRAM_BYTES:
        grams = np.matmul(blocks.transpose(0, 2, 1), blocks)
        _follow_in_turn(grams, samples, n, stop, new_path(width, stop.size), found.chosen, found.penalties)
        return found
    group = max(1, int(PATH_BYTES / (8 * stop.size * (width + stop.size))))
    for start in range(0, len(samples), group):
        part = slice(start, start + group)
        _follow_together(blocks, samples[part], stop, Selections(found.chosen[part], found.penalties[part]))
    return found


@vector_kernel
def _follow_in_turn(
    grams: Floats, samples: Ints, n: int, stop: Stop, path: Path, chosen: Bools, penalties: Floats
) -> None:
    """Few columns: a sample's Gram row is a sum over its blocks, made only when the path asks for it."""
    width, p, count = grams.shape[1], chosen.shape[1], samples.shape[1]
    stacked, rows, ones = grams.reshape(-1, width), np.zeros(count, np.int64), np.ones(count)
    sums = np.zeros(width)
    for s in range(len(samples)):
        for j in range(width):
            sums[j] = 0.0
        for i in range(count):
            rows[i] = samples[s, i] * width + p + 1
        add_rows(sums, stacked, rows, ones, count, width)
        column = p
        while column != DONE:
            mean = sums[column] / n
            for j in range(width):
                path.row[j] = -mean * sums[j]
            for i in range(count):
                rows[i] = samples[s, i] * width + column
            add_rows(path.row, stacked, rows, ones, count, width)
            column = advance(path, column, p, n, stop)
        for place in range(path.counts[0]):
            chosen[s, path.active[place]] = True
        penalties[s] = path.penalty[0] / n


def _follow_together(blocks: Floats, samples: Ints, stop: Stop, found: Selections) -> None:
    """Many columns: all paths step together, so that one pass over the data gives each its next Gram row."""
    n, p = samples.shape[1] * blocks.shape[1], found.chosen.shape[1]
    holds = np.zeros((len(samples), len(blocks)), np.bool_)
    np.put_along_axis(holds, samples, True, axis=1)
    sums = holds @ blocks.sum(axis=1)
    paths = [new_path(blocks.shape[2], stop.size) for _ in samples]
    wanted = np.full(len(samples), p)
    while len(going := np.flatnonzero(wanted != DONE)):
        columns = wanted[going]
        rows = _gram_rows(blocks, holds[going], columns) - sums[going] * (sums[going, columns, None] / n)
        for s, row in zip(going, rows, strict=True):
            paths[s].row[: len(row)] = row
            wanted[s] = advance(paths[s], wanted[s], p, n, stop)
    for s, path in enumerate(paths):
        found.chosen[s, path.active[: path.counts[0]]] = True
        found.penalties[s] = path.penalty[0] / n


def _gram_rows(blocks: Floats, holds: Bools, columns: Ints) -> Floats:
    """For each sample, the products of its column with all columns, over the blocks it holds."""
    masked = blocks[:, :, columns] * holds.T[:, None, :]
    return np.asarray(masked.reshape(-1, len(columns)).T @ blocks.reshape(-1, blocks.shape[2]))
