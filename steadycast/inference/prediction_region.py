"""The prediction region method: a joint test from a bootstrap sample (Pelawa Watagoda 2017, section 4.1)."""

import math
from dataclasses import dataclass

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.basics.parameters import check_share
from steadycast.inference.shorth import corrected_count, require_residuals
from steadycast.solvers.scaling import standardise

FLAT = 1e-6  # a direction whose standard deviation is a smaller share of the columns' has no spread


@dataclass(frozen=True)
class RegionTest:
    """A hypothesis's Mahalanobis ``distance`` from the draws' mean, and the region's radius ``cutoff``.

    ``p_value`` is the share of draws at least as far out.
    """

    distance: float
    cutoff: float
    p_value: float

    @property
    def rejected(self) -> bool:
        """Whether the hypothesis lies outside the region."""
        return self.distance > self.cutoff


def region_test(draws: Floats, hypothesis: Floats, level: float) -> RegionTest:
    """Whether ``hypothesis`` (r,) is in the ellipsoid (4.5) that holds ``level`` of ``draws`` (resamples, r).

    Where the draws' covariance is singular the ellipsoid is flat, or one point, and a hypothesis off it is
    infinitely far.
    """
    check_share("level", level)
    if draws.ndim != 2 or hypothesis.shape != draws.shape[1:] or not hypothesis.size:
        raise ValueError(
            f"draws must be (resamples, r) for r values, not {draws.shape} for {hypothesis.shape}"
        )
    points = np.vstack([draws, hypothesis])
    if not np.isfinite(points).all():
        raise ValueError("the draws and the hypothesis must be finite")
    resamples = len(draws)
    require_residuals(resamples, len(hypothesis) / (1 - level), level)
    # Scaled together, so that a constant draw is told from a hypothesis beside it in any units.
    points, _, _ = standardise(points)
    points -= points[:-1].mean(axis=0)
    _, singular, axes = np.linalg.svd(points[:-1], full_matrices=False)
    spread = singular / math.sqrt(resamples - 1)
    varies = spread > FLAT
    # einsum, so that a hypothesis equal to a draw, as zero often is, is exactly as far.
    along = np.einsum("ij,kj->ik", points, axes)
    distances = np.sqrt(np.square(along[:, varies] / spread[varies]).sum(axis=1))
    off_the_flat = (np.abs(along[-1, ~varies]) > FLAT * math.sqrt(resamples)).any()
    distance = math.inf if off_the_flat else float(distances[-1])
    cutoff = np.sort(distances[:-1])[corrected_count(resamples, level, varies.sum()) - 1]
    return RegionTest(distance, float(cutoff), float(np.mean(distances[:-1] >= distance)))
