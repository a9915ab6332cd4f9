"""The lasso family as regressors. The selectors of the same names trace the same paths."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.basics.parameters import check_positive, check_share
from steadycast.models.sizing import Choice, Path, Sized, SizedRegressor, Tracer
from steadycast.solvers.active_set import penalised_path
from steadycast.solvers.canonical import Canonical
from steadycast.solvers.scaling import Scaled, scale

DEPTHS = np.linspace(0, 1, 100)


@dataclass(eq=False, repr=False)
class LassoPath(Sized):
    """A lasso path of 100 penalties, sized as in ``Sized`` unless ``alpha`` fixes the penalty.

    ``alpha`` is scikit-learn's, on ``X`` and ``y`` scaled to variance 1.
    """

    alpha: float | None = field(default=None, kw_only=True)

    _relaxed: ClassVar[bool] = False
    _adaptive: ClassVar[bool] = False

    def check_parameters(self) -> None:
        super().check_parameters()
        if self.alpha is not None:
            check_positive("alpha", self.alpha)
            if self.size is not None:
                raise ValueError("alpha and size each fix the model: give one of them")

    def _l1_share(self) -> float:
        return 1.0

    def _weights(self, X: Floats, y: Floats) -> Floats:
        """Each column's share of the penalty."""
        if not self._adaptive:
            return np.ones(X.shape[1])
        # A ridge pilot exists for any shape, and nears least squares when the columns allow.
        fit = Canonical.of(X, y)
        pilot = np.maximum(np.abs(fit.ridge(fit.likeliest_penalty)), 1e-100)
        return np.asarray(pilot.max() / pilot)  # relative, so that a penalty means the same in every fold

    def _path(self, X: Floats, y: Floats, alphas: Floats, limit: int) -> Path:
        path = penalised_path(
            X, y, alphas, self._weights(X, y), l1_ratio=self._l1_share(), relaxed=self._relaxed, limit=limit
        )
        return Path(path.coefs, np.count_nonzero(path.coefs, axis=1), path.alphas)

    def _tracer(self, data: Scaled, limit: int) -> Tracer:
        rows, columns = data.X.shape
        pull = np.abs(data.y @ data.X) / (rows * self._l1_share() * self._weights(data.X, data.y))
        # An adaptive column enters at about the square of its coefficient, so its path must go twice as deep.
        least = (1e-4 if rows > columns else 1e-3) ** (2 if self._adaptive else 1)
        alphas = pull.max() * least**DEPTHS
        return lambda X, y: self._path(X, y, alphas, limit)

    def _choose(self, X: Floats, y: Floats) -> Choice:
        if self.alpha is None:
            return super()._choose(X, y)
        data = scale(X, y)
        limit = min(X.shape) if self._l1_share() == 1 else X.shape[1]
        path = self._path(data.X, data.y, np.full(2, float(self.alpha)), limit)
        return Choice(data, path, len(path.sizes) - 1)


@dataclass(eq=False, repr=False)
class ElasticNetPath(LassoPath):
    """A path whose penalty is ``l1_ratio`` parts the lasso's and the rest the ridge's."""

    l1_ratio: float = field(default=0.5, kw_only=True)

    def check_parameters(self) -> None:
        super().check_parameters()
        check_share("l1_ratio", self.l1_ratio, one_allowed=True)

    def _l1_share(self) -> float:
        return self.l1_ratio


class Lasso(LassoPath, SizedRegressor):
    """Least squares with a penalty ``alpha_`` on the scaled coefficients' absolute sum (Tibshirani, 1996).

    ``criterion``, ``size`` or ``alpha`` sets the penalty: see ``Sized`` and ``LassoPath``.
    """

    alpha_: float

    def _keep(self, choice: Choice) -> None:
        super()._keep(choice)
        self.alpha_ = choice.setting


class RelaxedLasso(Lasso):
    """Least squares on the columns that a lasso keeps, which undoes its shrinkage (Meinshausen, 2007)."""

    _relaxed = True


class AdaptiveLasso(Lasso):
    """A lasso that penalises each column by the inverse of its coefficient in a pilot ridge (Zou, 2006)."""

    _adaptive = True


class ElasticNet(ElasticNetPath, Lasso):
    """A lasso with some ridge in its penalty, so that like columns enter together (Zou and Hastie, 2005)."""
