"""The classical choice of how many lags to keep."""

from collections.abc import Sequence

import numpy as np

from steadycast.arrays import Floats, Ints
from steadycast.models.criteria import INFORMATION_CRITERIA, check_criterion, information, most_terms
from steadycast.selectors.base import Selector
from steadycast.solvers.scaling import scale
from steadycast.solvers.stepwise import forward_steps


class LagOrder(Selector):
    """Keep every lag up to the ``order_`` whose least-squares fit has the least AIC (Akaike, 1974).

    ``column_lags`` gives each column's lag from 1, or 0 for a column that is no lag and is always kept.
    Without it the first column is lag 1, the second lag 2, and so on. ``criterion`` may also be ``"bic"``,
    ``"ebic"`` or ``"cp"``. A constant column is never kept. Scores are 1 if kept and 0 if not.
    """

    order_: int

    def __init__(self, criterion: str = "aic", *, column_lags: Sequence[int] | Ints | None = None) -> None:
        self.criterion = criterion
        self.column_lags = column_lags

    def check_parameters(self) -> None:
        check_criterion(self.criterion, INFORMATION_CRITERIA)
        if self.column_lags is not None:
            lags = np.asarray(self.column_lags)
            if lags.ndim != 1 or lags.dtype.kind not in "iu" or (lags < 0).any():
                raise ValueError(f"column_lags must list whole numbers from 0, not {self.column_lags!r}")

    def fit_clean(self, X: Floats, y: Floats) -> None:
        lags = self._lags(X.shape[1])
        data = scale(X, y)
        by_lag = np.argsort(lags, kind="stable")
        ordered = data.X.take(by_lag, axis=1)
        most = most_terms(self.criterion, len(y))
        steps = forward_steps(ordered, data.y, min(most, len(lags)), greedy=False)
        orders = np.union1d(lags, [0])
        sizes = np.searchsorted(lags[by_lag[steps.order]], orders, side="right")
        sizes = sizes[: max(np.count_nonzero(sizes < most), 1)]
        rss = np.square(data.y - steps.coefs[sizes] @ ordered.T).sum(axis=1)
        self.order_ = int(orders[np.argmin(information(self.criterion, rss, sizes + 1, data))])
        self.support_ = (lags <= self.order_) & data.X.any(axis=0)
        self.scores_ = self.support_.astype(float)

    def _lags(self, columns: int) -> Ints:
        if self.column_lags is None:
            return np.arange(1, columns + 1)
        if len(self.column_lags) != columns:
            raise ValueError(
                f"column_lags has {len(self.column_lags)} entries for {columns} columns: give one a column"
            )
        return np.asarray(self.column_lags, dtype=np.int64)
