"""How uncertain the mean of a series is when neighbouring rows are alike."""

import math
from dataclasses import dataclass

from scipy.special import stdtr, stdtrit

from steadycast.basics.arrays import Floats


@dataclass(frozen=True)
class Bandwidth:
    """A Newey-West (1987) variance over ``lags`` lags of ``rows`` rows, and how far it can be trusted.

    That variance is noisy and too small. ``captured`` and ``dof`` allow for both, which gives critical
    values close to those of Kiefer and Vogelsang (2005).
    """

    rows: int
    lags: int
    horizon: int

    @property
    def captured(self) -> float:
        """The share of the true variance that is left after centring, and after tapering the overlap."""
        width = self.lags + 1
        share, overlap = width / self.rows, min(self.horizon, width)
        return (1 - share + share**2 / 3) * (1 - (overlap - 1 / overlap) / (3 * width))

    @property
    def dof(self) -> float:
        """The degrees of freedom of the variance."""
        return 1.5 * self.rows / (self.lags + 1)

    def p_value(self, statistic: float) -> float:
        """The chance of a Newey-West t statistic this large or larger, where the true mean is zero."""
        return float(stdtr(self.dof, -statistic * math.sqrt(self.captured)))

    def critical_value(self, level: float) -> float:
        """Newey-West standard errors on each side of the mean in an interval at ``level``."""
        return float(stdtrit(self.dof, (1 + level) / 2)) / math.sqrt(self.captured)

    def standard_error(self, series: Floats) -> float:
        """The Newey-West standard error of the mean of ``series`` (rows,)."""
        from statsmodels.stats.sandwich_covariance import S_hac_simple

        return math.sqrt(max(0.0, S_hac_simple(series - series.mean(), self.lags).item())) / self.rows


def choose_bandwidth(series: Floats, horizon: int) -> Bandwidth:
    """Enough lags for the overlap of ``horizon``-step forecasts and for the persistence of ``series``.

    Andrews' (1991) rule, kept between n^(1/3) and the 1.3 √n of Lazarus, Lewis, Stock and Watson (2018).
    """
    n, centred = len(series), series - series.mean()
    spread = float(centred @ centred)
    persistence = min(0.99, max(0.0, float(centred[1:] @ centred[:-1]) / spread)) if spread else 0.0
    andrews = 1.1447 * (4 * n * (persistence / (1 - persistence**2)) ** 2) ** (1 / 3)
    lags = max(n ** (1 / 3), min(andrews, 1.3 * math.sqrt(n)), 2 * (horizon - 1))
    return Bandwidth(n, min(n - 1, int(lags)), horizon)
