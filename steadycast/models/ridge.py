"""Ridge regression, with its penalty set by any of 27 rules."""

from numbers import Integral
from types import MappingProxyType

from steadycast.basics.arrays import Floats
from steadycast.basics.parameters import check_count, check_positive
from steadycast.errors import suggestion
from steadycast.models.base import LinearRegressor
from steadycast.models.ridge_rules import RULES, penalty
from steadycast.solvers.canonical import Canonical
from steadycast.solvers.scaling import scale

RIDGE_RULES = MappingProxyType({rule.name: number for number, rule in enumerate(RULES, start=1)})
"""Each rule's number, by the name of its authors."""


class Ridge(LinearRegressor):
    """Least squares with ``k_`` added to the diagonal of the correlation matrix (Wong and Chiu, 2015).

    ``rule`` is a number from 1 to 27 or a name in ``RIDGE_RULES``; the default is the paper's own. A fixed
    ``k`` overrides it. ``random_state`` seeds rule 9, the only one that resamples.

    The rules see only the directions in which ``X`` varies: their p is its rank, a constant column gets 0,
    and copies of a column share its weight equally. When least squares leaves fewer than p/5 degrees of
    freedom, as it does for p ≥ rows, the rules are undefined or erratic. Marginal likelihood then estimates
    the noise, and its own penalty is the least that a rule may give.
    """

    k_: float

    def __init__(self, rule: int | str = 27, *, k: float | None = None, random_state: int | None = 0) -> None:
        self.rule = rule
        self.k = k
        self.random_state = random_state

    def check_parameters(self) -> None:
        if isinstance(self.rule, str):
            if self.rule not in RIDGE_RULES:
                raise ValueError(f'unknown rule "{self.rule}": {suggestion(self.rule, RIDGE_RULES)}')
        elif isinstance(self.rule, bool) or not (isinstance(self.rule, Integral) and 1 <= self.rule <= 27):
            raise ValueError(f"rule must be a whole number from 1 to 27 or a rule's name, not {self.rule!r}")
        if self.k is not None:
            check_positive("k", self.k, zero_allowed=True)
        if self.random_state is not None:
            check_count("random_state", self.random_state, least=0)

    def fit_clean(self, X: Floats, y: Floats) -> None:
        data = scale(X, y)
        fit = Canonical.of(data.X, data.y)
        rule = RIDGE_RULES[self.rule] if isinstance(self.rule, str) else self.rule
        self.k_ = penalty(rule, fit, self.random_state) if self.k is None else float(self.k)
        self.coef_, self.intercept_ = data.restore(fit.ridge(self.k_))
        self.dof_ = 1 + float(fit.kept(self.k_).sum())
