"""How to perturb: each function turns a fit into a sample of nearby lasso problems."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from steadycast.basics.arrays import Floats
from steadycast.inference.coefficients.blocks import Blocks, cut_blocks
from steadycast.inference.coefficients.design import Fit
from steadycast.inference.coefficients.least_squares import SINGULAR, least_squares
from steadycast.inference.coefficients.settings import Settings
from steadycast.solvers.lasso_descent import solve_lassos

BATCH = 500_000  # numbers held at once
THRESHOLDS = 6
TUNING_DRAWS = 200


@dataclass(frozen=True)
class Sample:
    """Problems given by their ``X'y / n`` (problems, columns), from a world with coefficients ``truth``."""

    moments: Floats
    truth: Floats
    gram: Floats  # shared, or one a problem
    weights: Floats | None = None  # of sigma points, the first of which is the data itself
    outcomes: Floats | None = None  # (problems, rows), where a second stage needs them
    blocks: Blocks | None = None


def rows(fit: Fit, settings: Settings) -> Sample:
    """Draw whole rows with replacement (algorithm 3)."""
    design = fit.design
    data, parts = np.column_stack([design.X, design.y]), []
    for size in _batches(settings.draws, data.size):
        drawn = data.take(settings.rng.integers(design.rows, size=(size, design.rows)), axis=0)
        if design.intercept:
            drawn -= drawn[:, :1].copy()  # so that a column drawn constant is exactly zero
            drawn -= drawn.mean(axis=1, keepdims=True)
        parts.append(drawn.transpose(0, 2, 1) @ drawn / design.rows)
    second = np.concatenate(parts)
    return Sample(second[:, :-1, -1], fit.coef, second[:, :-1, :-1])


def residuals(fit: Fit, settings: Settings) -> Sample:
    """Add residuals drawn with replacement to the fitted values (algorithm 4)."""
    sizes = _batches(settings.draws, fit.design.rows)
    return _around(fit, np.concatenate([fit.design.moments(_errors(fit, size, settings)) for size in sizes]))


def kept_residuals(fit: Fit, settings: Settings) -> Sample:
    """The same, keeping the outcomes for a second stage (algorithm 5)."""
    errors = _errors(fit, settings.draws, settings)
    return replace(_around(fit, fit.design.moments(errors)), outcomes=fit.design.X @ fit.coef + errors)


def gaussian(fit: Fit, settings: Settings) -> Sample:
    """Add Gaussian noise to the fitted values (algorithm 16), drawn directly as its moments."""
    return _around(fit, settings.rng.standard_normal((settings.draws, len(fit.coef))) @ _noise_root(fit))


def thresholded(fit: Fit, settings: Settings) -> Sample:
    """Zero the small coefficients, then draw residuals (algorithm 6; Chatterjee and Lahiri, 2011)."""
    threshold = _tuned_threshold(fit, settings) if settings.threshold is None else settings.threshold
    return residuals(_above(fit, threshold), settings)


def blocks(fit: Fit, settings: Settings) -> Sample:
    """Draw blocks of consecutive rows' scores with replacement."""
    pool = cut_blocks(fit, least_squares(fit), settings.block_length)
    size = len(pool.scores)
    counts = settings.rng.multinomial(pool.count, np.full(size, 1 / size), size=settings.draws)
    return replace(_around(fit, counts.astype(np.float64) @ pool.scores), blocks=pool)


def sigma_points(fit: Fit, settings: Settings) -> Sample:
    """Move one group of outcomes at a time to the Gauss-Hermite nodes (algorithms 8 to 10 and 21)."""
    design = fit.design
    groups = settings.groups or design.rows
    if groups > design.rows:
        raise ValueError(f"groups must be at most the {design.rows} rows, not {groups}")
    if groups == 1 and design.intercept:
        raise ValueError(
            "groups=1 moves every outcome alike, which an intercept absorbs: "
            "use more groups, or fit_intercept=False"
        )
    sums = np.add.reduceat(design.X, np.arange(groups) * design.rows // groups)
    return _quadrature(fit, sums * fit.sigma / design.rows, settings.fold)


def axes(fit: Fit, settings: Settings) -> Sample:
    """Sigma points on the principal axes of the noise: exact for a linear solver, as in (2-2) and (2-4)."""
    return _quadrature(fit, _noise_root(fit), fold=1)


def _around(fit: Fit, noise: Floats) -> Sample:
    return Sample(fit.design.gram @ fit.coef + noise, fit.coef, fit.design.gram)


def _errors(fit: Fit, count: int, settings: Settings) -> Floats:
    return fit.errors.take(settings.rng.integers(fit.design.rows, size=(count, fit.design.rows)))


def _batches(total: int, width: int) -> Iterator[int]:
    size = max(BATCH // width, 1)
    return (min(size, total - done) for done in range(0, total, size))


def _noise_root(fit: Fit) -> Floats:
    """A matrix ``R`` such that ``R'R`` is the covariance of ``X'y / n``."""
    norm = np.sqrt(np.diag(fit.design.gram))
    divisor = np.where(norm > 0, norm, 1.0)
    values, vectors = np.linalg.eigh(fit.design.gram / np.outer(divisor, divisor))
    values[values <= SINGULAR] = 0  # the root of a rounding error is large enough to matter
    return np.asarray(fit.sigma * (vectors * np.sqrt(values / fit.design.rows)).T * norm)


def _quadrature(fit: Fit, directions: Floats, fold: int) -> Sample:
    nodes, weights = (np.delete(part, fold) for part in hermegauss(2 * fold + 1))
    weights = np.repeat(weights / np.sqrt(2 * np.pi), len(directions))
    offsets = np.vstack([np.zeros(len(fit.coef)), *(node * directions for node in nodes)])
    moments = fit.design.moments(fit.design.y) + offsets
    return Sample(moments, fit.coef, fit.design.gram, weights=np.append(1 - weights.sum(), weights))


def _above(fit: Fit, threshold: float) -> Fit:
    return fit.moved(np.where(np.abs(fit.coef) >= threshold, fit.coef, 0.0), fit.design.y)


def _tuned_threshold(fit: Fit, settings: Settings) -> float:
    """The threshold whose bootstrap lands nearest its own truth (2-11), on common random numbers.

    Zeroing steadies a real coefficient too, so the search stops at one standard error.
    """
    candidates = np.linspace(0, fit.standard_error, THRESHOLDS)
    seed = settings.rng.integers(2**63)

    def distance(threshold: float) -> float:
        trial = replace(settings, draws=TUNING_DRAWS, rng=np.random.default_rng(seed))
        sample = residuals(_above(fit, threshold), trial)
        coefs = solve_lassos(sample.gram, sample.moments, fit.penalty, sample.truth)
        return float(np.sum((coefs - sample.truth) ** 2))

    return float(min(candidates, key=distance))
