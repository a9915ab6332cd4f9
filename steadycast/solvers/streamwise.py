"""One pass over candidate columns, testing each against the fit so far (Lin, Foster and Ungar, 2011)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len
from scipy.special import ndtr, stdtr

from steadycast.basics.arrays import Floats, Ints
from steadycast.solvers.compiler import kernel
from steadycast.solvers.scaling import standardise
from steadycast.solvers.stepwise import DEPENDENT, NO_GAIN

BLOCK = 1024  # the running sums of this many columns stay in the processor's nearest cache
HIGHEST_LEVEL = 1 / 3  # above it, one failed test after a run of selections could take all the wealth


@dataclass
class Investor:
    """Alpha-investing (Foster and Stine, 2008): a selection earns ``payout``, and a failed test costs."""

    wealth: float
    payout: float
    failures: int = 0

    def level(self) -> float:
        """The next test's level, which falls with the failures since the last selection."""
        return min(self.wealth / (2 + self.failures), HIGHEST_LEVEL)

    def settle(self, level: float, selected: bool) -> None:
        """Account for a test at this level."""
        self.wealth += self.payout if selected else -level / (1 - level)
        self.failures = 0 if selected else self.failures + 1


class _Basis:
    """Orthonormal rows that span the centred columns chosen so far."""

    def __init__(self, length: int) -> None:
        self._room = np.empty((8, length))
        self.rows = self._room[:0]

    def new_direction(self, column: Floats) -> Floats | None:
        """The unit vector along what the basis leaves of ``column``, or None if it leaves nothing."""
        centred = column - column.mean()
        rest = centred - (self.rows @ centred) @ self.rows
        rest -= (self.rows @ rest) @ self.rows  # a second pass restores what rounding lost
        square = float(rest @ rest)
        return rest / math.sqrt(square) if square > DEPENDENT * len(column) else None

    def add(self, direction: Floats) -> None:
        count = len(self.rows)
        if count == len(self._room):
            self._room = np.vstack([self._room, np.empty_like(self._room)])
        self._room[count] = direction
        self.rows = self._room[: count + 1]


class Streamwise:
    """The state of a pass for ``y`` (rows,). ``sample`` lists the rows that estimate variance inflation."""

    def __init__(self, y: Floats, sample: Ints, *, serial: bool) -> None:
        self._residual = standardise(y[:, None])[0][:, 0]
        self._sample, self._serial = sample, serial
        self._basis, self._sample_basis = _Basis(len(y)), _Basis(len(sample))

    def offer(self, X: Floats, investor: Investor) -> Floats:
        """Test the columns of ``X`` in order. Each scores from 0 to 1, and over 1/2 if it is selected."""
        X = np.ascontiguousarray(X)
        scores: list[float] = []
        while (start := len(scores)) < X.shape[1]:
            for column, p_value in enumerate(self._fast_p_values(X, start).tolist(), start):
                level = investor.level()
                if p_value < level:
                    p_value = self._confirm(X[:, column], level)
                margin = level * (1 - p_value)
                scores.append(margin / (margin + p_value * (1 - level)))
                investor.settle(level, p_value < level)
                if p_value < level:
                    break  # the residual has changed, and with it every later p-value
        return np.array(scores)

    def _noise(self) -> float:
        """The errors' deviation if the candidate is useless; infinite once there is nothing left to test."""
        rows, rss = len(self._residual), float(self._residual @ self._residual)
        spare = rows - len(self._basis.rows) - 1
        return math.sqrt(rss / spare) if spare > 1 and rss > NO_GAIN * rows else math.inf

    def _fast_p_values(self, X: Floats, start: int) -> Floats:
        """The paper's fast evaluation of the next block: marginal t-ratios, corrected by the subsample."""
        sample = X[self._sample, start : start + BLOCK]
        sums, squares, products = totals = np.zeros((3, sample.shape[1]))
        _add_totals(X, start, self._residual, totals)
        with np.errstate(all="ignore"):
            sample -= sample.mean(axis=0)
            explained = np.square(self._sample_basis.rows @ sample).sum(axis=0)
            rest = (squares - sums**2 / len(X)) * (1 - explained / np.einsum("ij,ij->j", sample, sample))
            p_values = 2 * ndtr(-np.abs(products) / np.sqrt(rest) / self._noise())
        # Where the subsample cannot judge a column, or its squares are out of range, the full test decides.
        return np.where((rest > 1e-200) & (rest < 1e200), p_values, 0.0)

    def _confirm(self, column: Floats, level: float) -> float:
        """The p-value on all rows, which also adds the column to the fit if it is below ``level``."""
        column = standardise(column[:, None])[0][:, 0]
        direction = self._basis.new_direction(column)
        if direction is None:
            return 1.0
        along = float(direction @ self._residual)
        residual = self._residual - along * direction
        t = abs(along) / self._noise()
        p_value = _serial_p_value(t, direction, residual) if self._serial else float(2 * ndtr(-t))
        if p_value < level:
            self._residual = residual
            self._basis.add(direction)
            if (in_sample := self._sample_basis.new_direction(column[self._sample])) is not None:
                self._sample_basis.add(in_sample)
        return p_value


@kernel
def _add_totals(X: Floats, start: int, residual: Floats, totals: Floats) -> None:
    """Each column's sum, sum of squares and product with ``residual``, in one reading of the matrix."""
    sums, squares, products = totals[0], totals[1], totals[2]
    origin = X[0, start:]  # measured from its first value, a column far from zero keeps its digits
    for i in range(1, len(X), 3):
        # Three rows at a time keep the memory busy. Row 0 adds nothing, so it pads the last three.
        k, m = i + 1 if i + 1 < len(X) else 0, i + 2 if i + 2 < len(X) else 0
        first, second, third = X[i, start:], X[k, start:], X[m, start:]
        u, v, w = residual[i], residual[k], residual[m]
        for j in range(len(sums)):
            a, b, c = first[j] - origin[j], second[j] - origin[j], third[j] - origin[j]
            sums[j] += a + b + c
            squares[j] += a * a + b * b + c * c
            products[j] += a * u + b * v + c * w


def _serial_p_value(t: float, direction: Floats, residual: Floats) -> float:
    """The p-value of ``t`` on the number of independent rows that these autocorrelated ones are worth."""
    inflation = serial_inflation(direction, residual)
    return float(2 * stdtr(len(residual) / inflation, -t / math.sqrt(inflation)))


def serial_inflation(first: Floats, second: Floats) -> float:
    """The factor, at least 1, by which autocorrelation inflates the variance of two centred series' product.

    It is 1 + 2 Σ ρ₁(h) ρ₂(h) (Bartlett, 1935). Sample autocorrelations catch seasons but understate a
    persistent series in a short window, where a bias-corrected AR(1) does better: the larger is used.
    """
    rows = len(first)
    length = next_fast_len(rows + rows // 4 + 1, real=True)
    spectra = np.fft.rfft([first, second], length)
    covariances = np.fft.irfft(spectra.real**2 + spectra.imag**2, length)[:, : max(rows // 4, 1) + 1]
    correlations = covariances[:, 1:] / np.maximum(covariances[:, :1], 1e-300)
    lag_one = correlations[:, 0] + (1 + 3 * correlations[:, 0]) / rows
    persistence = float(lag_one.clip(1 / rows - 1, 1 - 1 / rows).prod())
    return max(1.0, 1 + 2 * float(correlations[0] @ correlations[1]), (1 + persistence) / (1 - persistence))
