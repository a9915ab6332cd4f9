"""The exact lasso path (Osborne, Presnell and Turlach 2000), fed one row of the Gram matrix at a time.

Between two changes of the active set, the product of each column with the residual is ``level + penalty *
slope``, so the penalty at which a column would enter is one division. The products of every column with an
orthonormal basis of the active ones keep both terms current with no triangular solve. Further entries of the
same vectors, one a place in the active set, hold minus the coefficients, which tell when a column leaves.

The penalty is that of ½‖y − Xb‖² + penalty·‖b‖₁. Column ``p`` of the Gram matrix is the response.
"""

from typing import NamedTuple

import numpy as np

from steadycast.basics.arrays import Floats, Ints
from steadycast.solvers.compiler import inner
from steadycast.solvers.rows import add_rows, aligned, padded

DONE = -1
TIE = 1e-9  # entries this close are one: the first column wins, so that duplicates do not split their votes
SPANNED = 1e-10  # the share of a column's variance left by the active ones, below which it adds nothing
EXHAUSTED = 1e-9  # a penalty per row below which only rounding is left to fit
MAX_DROPS = 20  # for each place in the active set; rounding could otherwise make a degenerate path cycle


class Rule(NamedTuple):
    """A path ends at ``size`` active columns, at ``penalty`` per row, or at ``noise`` standard errors.

    ``ridge`` is added to the predictors' diagonal of the Gram matrix, which makes the path an elastic net's.
    """

    size: int
    penalty: float = 0.0
    noise: float = 0.0
    ridge: float = 0.0


class Path(NamedTuple):
    """The state of one path. The caller writes the Gram row that the path asks for into ``row``."""

    row: Floats
    level: Floats
    slope: Floats
    free: Floats  # 1 for a column that may enter, else 0
    basis: Floats
    weights: Floats
    places: Ints  # 0, 1, 2, ...
    active: Ints
    signs: Floats
    counts: Ints  # the active columns, and the drops so far
    stand: Floats  # the penalty per row that the path has reached, and the residual variance


def new_paths(count: int, width: int, size: int) -> Path:
    """Room for paths of up to ``size`` active columns on Gram rows of ``width``, stacked on a first axis."""
    length = width + padded(size)
    row, level, slope = aligned(3, count, length)
    return Path(
        row=row,
        level=level,
        slope=slope,
        free=aligned(count, width),
        basis=aligned(count, size, length),
        weights=np.zeros((count, size)),
        places=np.arange(size),
        active=np.zeros((count, size), np.int64),
        signs=np.zeros((count, size)),
        counts=np.zeros((count, 2), np.int64),
        stand=np.zeros((count, 2)),
    )


@inner
def one_of(paths: Path, i: int) -> Path:
    """Path ``i`` of a stack."""
    row, level, slope, free, basis, weights, places, active, signs, counts, stand = paths
    return Path(
        row[i],
        level[i],
        slope[i],
        free[i],
        basis[i],
        weights[i],
        places,
        active[i],
        signs[i],
        counts[i],
        stand[i],
    )


@inner
def advance(path: Path, column: int, p: int, n: int, rule: Rule) -> int:
    """Take in the Gram row of ``column`` (first that of ``p``) and name the next one needed, or ``DONE``."""
    if column == p:
        _start(path, p)
    else:
        path.row[column] += rule.ridge
        _enter(path, column, n)
    while True:
        size = path.counts[0]
        column, entry = _next_entry(path)
        place, leaving = _next_drop(path)
        variance = max(path.level[p], 0.0) / max(n - size - 1, 1)
        floor = max(max(rule.penalty, EXHAUSTED) * n, rule.noise * np.sqrt(n * variance))
        path.stand[0], path.stand[1] = max(entry, leaving, floor) / n, variance
        if not (entry > floor or leaving > floor) or path.counts[1] > MAX_DROPS * rule.size:
            return DONE
        if not entry >= leaving:  # so worded that a NaN can never name a column
            _drop(path, place, p)
        elif size + 1 < rule.size:
            return column
        else:
            path.active[size] = column
            path.counts[0] += 1
            return DONE


@inner
def _start(path: Path, p: int) -> None:
    width = len(path.free)
    for j in range(len(path.level)):
        path.level[j] = path.row[j] if j < width else 0.0
        path.slope[j] = 0.0
    for j in range(width):
        path.free[j] = 1.0 if j < p else 0.0
    path.counts[0] = path.counts[1] = 0


@inner
def _next_entry(path: Path) -> tuple[int, float]:
    """The column that enters first as the penalty falls, and that penalty."""
    width, entries = len(path.free), path.row
    for j in range(width):
        gap = 1.0 - (path.slope[j] if path.level[j] > 0 else -path.slope[j])
        entries[j] = path.free[j] * abs(path.level[j]) / gap if gap > TIE else 0.0
    # Floats that are not negative sort as their bits do, and a maximum of integers vectorises.
    bits, highest = entries.view(np.int64), 0
    for j in range(width):
        highest = max(highest, bits[j])
    entry = np.int64(highest).view(np.float64)
    first = width
    for j in range(width):
        first = min(first, j if entries[j] >= entry * (1 - TIE) else width)
    return first, float(entry)


@inner
def _next_drop(path: Path) -> tuple[int, float]:
    """The place whose coefficient reaches zero first as the penalty falls, and that penalty."""
    width, first, highest = len(path.free), 0, 0.0
    for place in range(path.counts[0]):
        level, slope = path.level[width + place], path.slope[width + place]
        if level * path.signs[place] > 0 and slope * path.signs[place] < 0 and -level / slope > highest:
            first, highest = place, -level / slope
    return first, highest


@inner
def _enter(path: Path, column: int, n: int) -> None:
    size, width, length = path.counts[0], len(path.free), len(path.row)
    path.free[column] = 0.0
    for j in range(width, length):
        path.row[j] = 0.0
    for i in range(size):
        path.weights[i] = -path.basis[i, column]
    add_rows(path.row, path.basis, path.places, path.weights, size)
    if path.row[column] <= SPANNED * n:
        return
    path.row[width + size] = 1.0
    scale, sign = 1 / np.sqrt(path.row[column]), 1.0 if path.level[column] > 0 else -1.0
    fitted, turn = path.level[column] * scale, (sign - path.slope[column]) * scale
    for j in range(length):
        value = path.basis[size, j] = path.row[j] * scale
        path.level[j] -= fitted * value
        path.slope[j] += turn * value
    path.active[size], path.signs[size] = column, sign
    path.counts[0] += 1


@inner
def _drop(path: Path, place: int, p: int) -> None:
    """Reflect the basis so that its last vector alone uses the column at ``place``, and take that one out."""
    size, width, length = path.counts[0], len(path.free), len(path.row)
    last, own, squares = size - 1, width + place, 0.0
    for i in range(size):
        squares += path.basis[i, own] ** 2
    scale = 1 / np.sqrt(squares)
    for i in range(size):
        path.weights[i] = path.basis[i, own] * scale
    for j in range(length):
        path.row[j] = 0.0
    add_rows(path.row, path.basis, path.places, path.weights, size)
    fitted, turn, side = path.row[p], path.slope[own] * scale, 1.0 if path.weights[last] > 0 else -1.0
    for j in range(length):
        path.level[j] += fitted * path.row[j]
        path.slope[j] -= turn * path.row[j]
        path.row[j] += side * path.basis[last, j]
    for i in range(last):
        weight = path.weights[i] / (1 + abs(path.weights[last]))
        for j in range(length):
            path.basis[i, j] -= weight * path.row[j]
        path.basis[i, own] = path.basis[i, width + last]
        path.basis[i, width + last] = 0.0
    path.level[own], path.slope[own] = path.level[width + last], path.slope[width + last]
    path.level[width + last] = path.slope[width + last] = 0.0
    path.free[path.active[place]] = 1.0
    path.active[place], path.signs[place] = path.active[last], path.signs[last]
    path.counts[0] -= 1
    path.counts[1] += 1
