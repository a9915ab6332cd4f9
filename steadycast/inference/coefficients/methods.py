"""Every method as three choices, and which one suits a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.inference.coefficients import perturb, solve, summarise
from steadycast.inference.coefficients.design import Fit
from steadycast.inference.coefficients.perturb import Sample
from steadycast.inference.coefficients.settings import Settings
from steadycast.inference.coefficients.summarise import Spread

# The thesis has 25 rows a column in its easy case and 1.2 in its hard one; its penalties move a
# coefficient by 0.02 and by 0.55 standard errors. Each limit lies near the geometric mean.
FEW_ROWS_A_COLUMN = 5
HIGH_SHRINKAGE = 0.1


@dataclass(frozen=True)
class Method:
    """Perturb the data, solve each perturbed problem, summarise the solutions."""

    perturb: Callable[[Fit, Settings], Sample]
    solve: Callable[[Fit, Sample], Floats]
    summarise: Callable[[Fit, Sample, Floats, Settings], Spread]


def _double(solver: Callable[[Fit, Sample], Floats]) -> Method:
    return Method(perturb.kept_residuals, solver, partial(summarise.calibrated, solve=solver))


def _calibrated_on_first_ridge(fit: Fit, sample: Sample, coefs: Floats, settings: Settings) -> Spread:
    """Algorithm 19 keeps the data's ridge weights in the second stage, where algorithm 20 renews them."""
    return summarise.calibrated(fit, sample, coefs, settings, solve=lambda _, s: solve.tibshirani(fit, s))


METHODS = {
    "tibshirani": Method(perturb.axes, solve.tibshirani, summarise.normal),
    "osborne": Method(perturb.axes, solve.osborne, summarise.normal),
    "unscented": Method(perturb.sigma_points, solve.lasso, summarise.normal),
    "vector_bootstrap": Method(perturb.rows, solve.lasso, summarise.basic),
    "residual_bootstrap": Method(perturb.residuals, solve.lasso, summarise.basic),
    "parametric_bootstrap": Method(perturb.gaussian, solve.lasso, summarise.basic),
    "modified_bootstrap": Method(perturb.thresholded, solve.lasso, summarise.basic),
    "block_bootstrap": Method(perturb.blocks, solve.lasso, summarise.basic),
    "fast_residual_tibshirani": Method(perturb.residuals, solve.tibshirani, summarise.basic),
    "fast_residual_osborne": Method(perturb.residuals, solve.osborne, summarise.basic),
    "double_bootstrap": _double(solve.lasso),
    "fast_double_tibshirani": Method(perturb.kept_residuals, solve.tibshirani, _calibrated_on_first_ridge),
    "fast_double_osborne": _double(solve.osborne),
}


def suited_method(fit: Fit) -> str:
    """The method that Kooijman (2014, sections 2-7 and 4-1) recommends for the regime of this fit."""
    rows, columns = fit.design.X.shape
    if columns >= rows:
        return "tibshirani"
    shrinkage = fit.penalty / np.diag(fit.design.gram).mean()
    if rows < FEW_ROWS_A_COLUMN * columns or shrinkage > HIGH_SHRINKAGE * fit.standard_error:
        return "modified_bootstrap"
    return "osborne"
