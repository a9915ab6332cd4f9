"""Nearly independent blocks of a window, and their random division into halves (Bijral 2019, section 3)."""

import math
from dataclasses import dataclass

import numpy as np

from steadycast.arrays import Ints

BLOCKS_A_HALF = 4  # the default length leaves at least this many, where the window has the rows


@dataclass(frozen=True)
class Halves:
    """``rows`` (blocks, length) has each kept block's rows, and ``blocks`` each half's blocks.

    Halves 2i and 2i + 1 are a pair: they are of one size and share no block.
    """

    rows: Ints
    blocks: Ints

    @property
    def size(self) -> int:
        """The rows in a half."""
        return int(self.blocks.shape[1] * self.rows.shape[1])

    def rows_of(self, half: int) -> Ints:
        """The rows of one half, in time order."""
        return self.rows[self.blocks[half]].ravel()


def default_block_length(n: int, season: int | None, gap: int) -> int:
    """About √n and at least ``gap``, in whole seasons, as far as that leaves each half several blocks."""
    longest = max(1, n // (4 * BLOCKS_A_HALF - 1))
    length = min(max(round(math.sqrt(n)), gap), longest)
    if season is None:
        return length
    if season <= longest:
        return season * min(max(round(length / season), math.ceil(gap / season), 1), longest // season)
    while length > 1 and season % (2 * length) == 0:  # or the same part of every season would be skipped
        length -= 1
    return length


def draw_halves(n: int, length: int, n_pairs: int, rng: np.random.Generator) -> Halves:
    """Keep every second block of ``n`` rows, the newest included, and halve them ``n_pairs`` times."""
    kept = (n // length + 1) // 2
    if kept < 2:
        raise ValueError(
            f"two halves with a block between them need {3 * length} rows at block_length={length}, "
            f"and there are {n}: give more rows" + (" or shorter blocks" if length > 1 else "")
        )
    starts = np.arange(n - (2 * kept - 1) * length, n, 2 * length)
    shuffled = rng.random((n_pairs, kept)).argsort(axis=1)
    blocks = shuffled[:, : kept - kept % 2].reshape(2 * n_pairs, kept // 2)
    return Halves(starts[:, None] + np.arange(length), np.sort(blocks, axis=1))
