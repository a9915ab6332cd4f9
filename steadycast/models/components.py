"""Regression on a few linear combinations of all the columns."""

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.models.sizing import Path, SizedRegressor, Tracer
from steadycast.solvers.canonical import Canonical
from steadycast.solvers.scaling import Scaled


class PCR(SizedRegressor):
    """Least squares on the first ``size_`` principal components of the scaled columns (Massy, 1965).

    ``criterion`` or ``size`` sets their number: see ``Sized``.
    """

    def _tracer(self, data: Scaled, limit: int) -> Tracer:
        def trace(X: Floats, y: Floats) -> Path:
            fit = Canonical.of(X, y)
            return Path.of_increments((fit.vectors * fit.ols).T[:limit])

        return trace


class PLS(SizedRegressor):
    """Least squares on ``size_`` components, each the one that covaries most with the errors (Wold, 1975).

    ``criterion`` or ``size`` sets their number: see ``Sized``. Components are fitted to ``y``, so their
    number understates the degrees of freedom and the information criteria keep too many: prefer ``"cv"``.
    """

    def _tracer(self, data: Scaled, limit: int) -> Tracer:
        def trace(X: Floats, y: Floats) -> Path:
            fit = Canonical.of(X, y)
            return Path.of_increments(_conjugate_steps(fit, min(limit, fit.rank)) @ fit.vectors.T)

        return trace


def _conjugate_steps(fit: Canonical, limit: int) -> Floats:
    """What each component adds to the canonical coefficients: PLS is the method of conjugate gradients."""
    directions, lengths = np.empty((limit, fit.rank)), np.empty(limit)
    gradient = fit.values * fit.ols
    for count in range(limit):
        if gradient @ gradient < 1e-22:  # least squares is reached, and further directions would be rounding
            return directions[:count] * lengths[:count, None]
        earlier = directions[:count]
        direction = gradient - (earlier @ (fit.values * gradient)) @ earlier
        directions[count] = direction / np.sqrt(direction @ (fit.values * direction))
        lengths[count] = directions[count] @ gradient
        gradient = gradient - lengths[count] * fit.values * directions[count]
    return directions * lengths[:, None]
