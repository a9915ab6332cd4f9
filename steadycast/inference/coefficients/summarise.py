"""How to summarise: each function turns a sample's solutions into a covariance and intervals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.inference.coefficients import perturb
from steadycast.inference.coefficients.design import Fit
from steadycast.inference.coefficients.perturb import Sample
from steadycast.inference.coefficients.settings import Settings


@dataclass(frozen=True)
class Spread:
    """A covariance and intervals, on the scale of the design."""

    covariance: Floats
    lower: Floats
    upper: Floats
    notes: tuple[str, ...] = ()


def normal(fit: Fit, sample: Sample, coefs: Floats, settings: Settings) -> Spread:
    """The weighted covariance of sigma points, and Gaussian intervals from it (2-3)."""
    assert sample.weights is not None
    moves = coefs - coefs[0]
    about_solution = moves.T * sample.weights @ moves
    mean = sample.weights @ moves
    covariance = about_solution - np.outer(mean, mean)
    notes: tuple[str, ...] = ()
    if not _semidefinite(covariance, np.diag(about_solution)):
        # The thesis prints this fallback centred on the weighted mean, but its tables centre it here.
        covariance = about_solution
        notes = ("The sigma points gave a negative variance about their mean, so it is about the fit.",)
    reach = NormalDist().inv_cdf(1 - settings.tail) * np.sqrt(np.diag(covariance).clip(0))
    return Spread(covariance, fit.coef - reach, fit.coef + reach, notes)


def basic(fit: Fit, sample: Sample, coefs: Floats, settings: Settings) -> Spread:
    """The covariance of the draws, and the fit less the quantiles of their errors."""
    settings.check_reaches_tail("draws", len(coefs))
    low, high = np.quantile(coefs - sample.truth, [settings.tail, 1 - settings.tail], axis=0)
    return Spread(np.atleast_2d(np.cov(coefs, rowvar=False)), fit.coef - high, fit.coef - low)


def calibrated(
    fit: Fit, sample: Sample, coefs: Floats, settings: Settings, *, solve: Callable[[Fit, Sample], Floats]
) -> Spread:
    """Basic intervals at the quantiles that a second bootstrap finds to cover (McCullough and Vinod, 1998).

    The second stage treats each draw as the first stage treats the data: residuals around its own fit.
    """
    assert sample.outcomes is not None
    settings.check_reaches_tail("inner_draws", settings.inner_draws)
    first, inner = basic(fit, sample, coefs, settings), replace(settings, draws=settings.inner_draws)
    errors, std = coefs - fit.coef, coefs.std(axis=0)
    ranks = np.empty_like(coefs)
    for b, (coef, outcomes) in enumerate(zip(coefs, sample.outcomes, strict=True)):
        refit = fit.moved(coef, outcomes)
        second = solve(refit, perturb.residuals(refit, inner)) - coef
        # The two roots are cross-multiplied, as either deviation can be zero; a tie counts a half.
        ranks[b] = 0.5 + np.sign(errors[b] * second.std(axis=0) - second * std).mean(axis=0) / 2
    levels = np.quantile(ranks, [settings.tail, 1 - settings.tail], axis=0)
    low, high = np.transpose([np.quantile(*pair) for pair in zip(errors.T, levels.T, strict=True)])
    return replace(first, lower=fit.coef - high, upper=fit.coef - low)


def _semidefinite(matrix: Floats, variances: Floats) -> bool:
    norm = np.sqrt(np.where(variances > 0, variances, 1.0))
    return bool(np.linalg.eigvalsh(matrix / np.outer(norm, norm))[0] > -1e-9)
