"""The one entry point, and its result."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from steadycast.basics.arrays import Floats
from steadycast.basics.parameters import check_flag, check_positive
from steadycast.errors import suggestion
from steadycast.inference.coefficients import perturb
from steadycast.inference.coefficients.design import Fit, fit_lasso, prepare
from steadycast.inference.coefficients.methods import METHODS, suited_method
from steadycast.inference.coefficients.penalty import cross_validate
from steadycast.inference.coefficients.safeguards import all_zero, check_residuals, widened
from steadycast.inference.coefficients.settings import Settings
from steadycast.inference.coefficients.summarise import Spread

_OWNERS = {"threshold": "modified_bootstrap", "groups": "unscented", "block_length": "block_bootstrap"}


@dataclass(frozen=True, eq=False)
class LassoUncertainty:
    """A lasso fit and how far to trust it, in the data's units.

    ``covariance`` (columns, columns) and ``std`` say how much the lasso's estimate varies; ``lower`` and
    ``upper`` (columns,) bound the true coefficients, and are infinite where the data cannot tell.
    ``method`` and ``penalty`` are those used, and ``notes`` state every fallback, a sentence each.
    """

    coef: Floats
    intercept: float
    covariance: Floats
    std: Floats
    lower: Floats
    upper: Floats
    level: float
    method: str
    penalty: float
    notes: tuple[str, ...]


def lasso_uncertainty(
    X: ArrayLike,
    y: ArrayLike,
    penalty: float | None = None,
    *,
    method: str = "auto",
    level: float = 0.95,
    fit_intercept: bool = True,
    standardise: bool = True,
    safeguards: bool = True,
    draws: int = 1000,
    inner_draws: int = 200,
    threshold: float | None = None,
    fold: int = 3,
    groups: int | None = None,
    block_length: int | None = None,
    random_state: int | np.random.Generator | None = 0,
) -> LassoUncertainty:
    """Fit a lasso to ``X`` (rows, columns) and ``y`` (rows,), with its uncertainty (Kooijman, 2014).

    Args:
        penalty: scikit-learn's ``alpha``, on columns of unit variance if ``standardise``; the thesis's
            lambda over twice the rows. None cross-validates on contiguous folds.
        method: ``block_bootstrap`` for rows in time order. For independent rows: ``auto``, ``tibshirani``,
            ``osborne``, ``unscented``, ``vector_bootstrap``, ``residual_bootstrap``,
            ``parametric_bootstrap``, ``modified_bootstrap``, ``double_bootstrap``, and ``fast_residual_``
            or ``fast_double_`` followed by ``tibshirani`` or ``osborne``.
        safeguards: Allow for the degrees of freedom used, and widen intervals that shrinkage has
            narrowed. False gives the methods as published.
        draws: Bootstrap samples, each resampled ``inner_draws`` times by a double bootstrap.
        threshold: The modified bootstrap zeroes smaller coefficients, on the penalty's scale. None tunes it.
        fold: Pairs of sigma points a direction in the unscented transform: 1, 2 or 3.
        groups: Its directions: None for one a row (the full form), fewer (reduced), or 1 (scalar).
        block_length: Rows in a block. None takes the root of the rows, or more for persistent errors.
    """
    rng = np.random.default_rng(random_state)
    settings = Settings(level, draws, inner_draws, threshold, fold, groups, block_length, rng)
    _check_method(method, settings)
    check_flag("fit_intercept", fit_intercept)
    check_flag("standardise", standardise)
    check_flag("safeguards", safeguards)
    if penalty is not None:
        check_positive("penalty", penalty, zero_allowed=True)

    design = prepare(X, y, intercept=fit_intercept, standardise=standardise)
    fit = fit_lasso(design, cross_validate(design) if penalty is None else penalty, corrected=safeguards)
    notes = check_residuals(fit)
    if fit.coef.any():
        method = suited_method(fit) if method == "auto" else method
        spread = _spread(fit, method, settings)
    else:
        blocks = perturb.blocks(fit, settings).blocks if method == "block_bootstrap" else None
        method, spread = "least_squares", all_zero(fit, blocks, settings.tail)

    coef = fit.coef / design.x_scale
    return LassoUncertainty(
        coef=coef,
        intercept=design.y_mean - float(coef @ design.x_mean),
        covariance=(spread.covariance + spread.covariance.T) / 2 / design.x_scale / design.x_scale[:, None],
        std=np.sqrt(np.diag(spread.covariance).clip(0)) / design.x_scale,
        lower=spread.lower / design.x_scale,
        upper=spread.upper / design.x_scale,
        level=level,
        method=method,
        penalty=float(fit.penalty),
        notes=notes + spread.notes,
    )


def _spread(fit: Fit, name: str, settings: Settings) -> Spread:
    method = METHODS[name]
    sample = method.perturb(fit, settings)
    spread = method.summarise(fit, sample, method.solve(fit, sample), settings)
    return widened(fit, spread, sample.blocks, settings.tail) if fit.corrected else spread


def _check_method(method: str, settings: Settings) -> None:
    names = ["auto", *METHODS]
    if method not in names:
        raise ValueError(f"unknown method {method!r}: {suggestion(str(method), names)}")
    for option, owner in _OWNERS.items():
        if getattr(settings, option) is not None and method != owner:
            raise ValueError(f'{option} applies to method="{owner}" only, not to "{method}"')
