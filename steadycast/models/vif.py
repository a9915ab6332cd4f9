"""VIF regression: least squares on the columns that one pass of alpha-investing selects."""

from dataclasses import dataclass

import numpy as np

from steadycast.basics.arrays import Bools, Floats, Ints
from steadycast.basics.parameters import check_count, check_flag, check_share
from steadycast.models.base import LinearRegressor
from steadycast.solvers.least_squares import least_squares
from steadycast.solvers.streamwise import Investor, Streamwise

SELECTED = 0.5  # a higher score means a p-value below its level


@dataclass(eq=False, repr=False, kw_only=True)
class VIFPass:
    """The parameters of a pass over the candidates (Lin, Foster and Ungar, 2011, algorithm 1).

    ``wealth`` is the opening allowance for false selections and ``payout`` what each selection adds.
    ``subsample`` rows, drawn with ``random_state``, estimate each candidate's variance inflation.
    ``serial`` widens each test for autocorrelation, which on independent rows changes next to nothing.
    """

    wealth: float = 0.5
    payout: float = 0.05
    subsample: int = 200
    serial: bool = True
    random_state: int | None = 0

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for a setting that is wrong whatever the data."""
        check_share("wealth", self.wealth)
        check_share("payout", self.payout)
        check_count("subsample", self.subsample, least=2)
        check_flag("serial", self.serial)
        if self.random_state is not None:
            check_count("random_state", self.random_state, least=0)

    def _search(self, y: Floats) -> Streamwise:
        rows = np.arange(len(y))
        if len(y) > self.subsample:
            rows = np.sort(
                np.random.default_rng(self.random_state).choice(rows, self.subsample, replace=False)
            )
        return Streamwise(y, rows, serial=self.serial)

    def _investor(self) -> Investor:
        return Investor(float(self.wealth), float(self.payout))


@dataclass(eq=False, repr=False, kw_only=True)
class _InteractingPass(VIFPass):
    interactions: bool = False


class VIFRegression(_InteractingPass, LinearRegressor):
    """Least squares on the columns that the ``VIF`` selector keeps (Lin, Foster and Ungar, 2011).

    With ``interactions``, a second pass with fresh wealth tests each kept column's product with every
    column, itself included (their section 7.2). ``support_`` marks the kept columns and ``pairs_`` (pairs, 2)
    the kept products, whose coefficients are ``pair_coef_``. Columns are centred on ``mean_`` before they
    are multiplied, so that a fit does not depend on their origins. See ``VIFPass`` for the other parameters.
    """

    support_: Bools
    pairs_: Ints
    pair_coef_: Floats
    mean_: Floats

    def check_parameters(self) -> None:
        super().check_parameters()
        check_flag("interactions", self.interactions)

    def fit_clean(self, X: Floats, y: Floats) -> None:
        search = self._search(y)
        self.support_ = search.offer(X, self._investor()) > SELECTED
        self.mean_ = X.mean(axis=0)
        self.pairs_ = self._select_pairs(X, search) if self.interactions else np.empty((0, 2), np.int64)
        fit = least_squares(np.hstack([X.compress(self.support_, axis=1), self._products(X)]), y)
        self.coef_, self.intercept_, self.dof_ = np.zeros(X.shape[1]), fit.intercept, fit.rank + 1.0
        self.coef_[self.support_], self.pair_coef_ = np.split(fit.coef, [self.support_.sum()])

    def predict_clean(self, X: Floats) -> Floats:
        return np.asarray(super().predict_clean(X) + (self._products(X) * self.pair_coef_).sum(axis=1))

    def _select_pairs(self, X: Floats, search: Streamwise) -> Ints:
        centred = X - self.mean_
        centred /= np.maximum(np.abs(centred).max(axis=0), 1e-300)
        investor, untried = self._investor(), np.ones(X.shape[1], dtype=bool)
        pairs = []
        for first in np.flatnonzero(self.support_):
            scores = search.offer(centred[:, untried] * centred[:, [first]], investor)
            pairs += [(first, second) for second in np.flatnonzero(untried)[scores > SELECTED]]
            untried[first] = False
        return np.array(pairs, dtype=np.int64).reshape(-1, 2)

    def _products(self, X: Floats) -> Floats:
        first, second = self.pairs_.T
        products: Floats = X.take(first, axis=1) - self.mean_[first]
        products *= X.take(second, axis=1) - self.mean_[second]
        return products
