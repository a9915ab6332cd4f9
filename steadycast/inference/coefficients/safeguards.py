"""Keep an interval from being narrower than the data can justify.

Shrinkage makes the lasso steady without making it right: a coefficient held at zero has no spread at all.
"""

from statistics import NormalDist

import numpy as np

from steadycast.basics.arrays import Bools, Floats
from steadycast.inference.coefficients.blocks import Blocks
from steadycast.inference.coefficients.design import LEAST_FREEDOM, Fit
from steadycast.inference.coefficients.least_squares import LeastSquares, least_squares
from steadycast.inference.coefficients.summarise import Spread

EXACT = 1e-11  # residuals that are a smaller share of y are rounding
TOO_NARROW = 0.7  # of the least-squares width; a 95% interval cut to this share covers 83%


def check_residuals(fit: Fit) -> tuple[str, ...]:
    """Refuse a fit that leaves too little to judge the noise by; without safeguards, only say so."""
    if fit.freedom >= LEAST_FREEDOM:
        return ()
    problem = (
        f"{np.count_nonzero(fit.coef)} non-zero coefficients on {fit.design.rows} rows leave too few "
        "residuals to judge the noise by"
    )
    if fit.corrected:
        raise ValueError(f"{problem}: raise the penalty, leave it to cross-validation, or add rows")
    return (f"The intervals are too narrow: {problem}.",)


def all_zero(fit: Fit, blocks: Blocks | None, tail: float) -> Spread:
    """Least squares in place of a lasso that kept nothing."""
    plain = least_squares(fit)
    spread = _plain_spread(fit, plain, blocks, tail)
    note = "The lasso set every coefficient to zero, so the covariance and intervals are least squares'."
    return _qualified(Spread(spread.covariance, spread.lower, spread.upper, (note,)), plain)


def widened(fit: Fit, spread: Spread, blocks: Blocks | None, tail: float) -> Spread:
    """Stretch intervals from normal to Student's tails, and extend doubtful ones over least squares'."""
    plain = least_squares(fit)
    floor = _plain_spread(fit, plain, blocks, tail)
    freedom = min(fit.freedom, blocks.count - 1) if blocks else fit.freedom
    middle = (spread.lower + spread.upper) / 2
    reach = (spread.upper - middle) * _student(freedom, tail) / NormalDist().inv_cdf(1 - tail)
    floor_reach = (floor.upper - floor.lower) / 2
    # A resample shrinks the fit once more; where that can reach zero, one tail is cut off.
    near_zero = np.abs(fit.coef) - np.abs(plain.coef - fit.coef) <= floor_reach
    doubtful = near_zero | (reach < TOO_NARROW * floor_reach)
    lower = np.where(doubtful, np.minimum(middle - reach, floor.lower), middle - reach)
    upper = np.where(doubtful, np.maximum(middle + reach, floor.upper), middle + reach)
    notes = spread.notes
    extended = plain.identified & ((lower < middle - reach) | (upper > middle + reach))
    if extended.any():
        notes += (
            f"Shrinkage may hide uncertainty in {_columns(extended)}: "
            "widened to take in the least-squares interval.",
        )
    return _qualified(Spread(spread.covariance, lower, upper, notes), plain)


def _plain_spread(fit: Fit, plain: LeastSquares, blocks: Blocks | None, tail: float) -> Spread:
    """Least squares' covariance, and its intervals extended to reach the lasso's coefficients."""
    residuals = plain.residuals if plain.complete else fit.residuals
    if np.abs(residuals).max() <= EXACT * np.abs(fit.design.y).max():
        raise ValueError("X fits y exactly, which leaves no noise to measure: is y a column of X?")
    noise = fit.design.gram * (residuals @ residuals) / (plain.freedom * fit.design.rows)
    covariance = plain.covariance(noise)
    reach = _reach(covariance, plain.freedom, tail)
    if blocks:
        # Blocks cannot see the noise in a column that few rows move, so they only ever widen.
        covariance = plain.covariance(blocks.covariance)
        reach = np.maximum(reach, _reach(covariance, min(plain.freedom, blocks.count - 1), tail))
    return Spread(
        covariance, np.minimum(plain.coef - reach, fit.coef), np.maximum(plain.coef + reach, fit.coef)
    )


def _qualified(spread: Spread, plain: LeastSquares) -> Spread:
    """Say what the data cannot tell, whatever the method."""
    notes = spread.notes
    if not plain.complete:
        notes += ("With so few rows a column, the intervals assume that the lasso missed no large effect.",)
    if not plain.identified.all():
        notes += (
            f"No bounds for {_columns(~plain.identified)}: constant, or a combination of other columns.",
        )
    lower, upper = (
        np.where(plain.identified, *ends) for ends in ((spread.lower, -np.inf), (spread.upper, np.inf))
    )
    return Spread(spread.covariance, lower, upper, notes)


def _reach(covariance: Floats, freedom: int, tail: float) -> Floats:
    return np.asarray(_student(freedom, tail) * np.sqrt(np.diag(covariance).clip(0)))


def _student(freedom: int, tail: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - tail))


def _columns(chosen: Bools) -> str:
    """Counts, since a caller knows the columns by name and not by position."""
    return f"{chosen.sum()} of {len(chosen)} coefficients"
