"""Forward selection."""

from dataclasses import dataclass

import numpy as np

from steadycast.basics.arrays import Floats, Ints
from steadycast.models.sizing import Path, Sized, Tracer
from steadycast.selectors.base import Selector
from steadycast.solvers.scaling import Scaled
from steadycast.solvers.stepwise import forward_steps


@dataclass(eq=False, repr=False)
class _ForwardPath(Sized):
    criterion: str = "ebic"

    def _tracer(self, data: Scaled, limit: int) -> Tracer:
        return lambda X, y: Path.of_steps(forward_steps(X, y, limit).coefs)


class Forward(_ForwardPath, Selector):
    """Add the column that most lowers the squared error, and keep the best step (Pelawa Watagoda, 2017).

    ``criterion`` or ``size`` picks the step: see ``Sized``. ``order_`` lists the kept columns as they
    entered, and their scores fall evenly from 1 in that order.
    """

    order_: Ints

    def fit_clean(self, X: Floats, y: Floats) -> None:
        choice = self._choose(X, y)
        steps_in = np.count_nonzero(choice.path.coefs[: choice.index + 1], axis=0)
        self.support_ = steps_in > 0
        self.scores_ = steps_in / max(choice.index, 1)
        self.order_ = np.argsort(-steps_in, kind="stable")[: choice.index]
