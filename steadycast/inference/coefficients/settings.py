"""The options that the methods share, checked once."""

import math
from dataclasses import dataclass

import numpy as np

from steadycast.basics.parameters import check_count, check_positive, check_share


@dataclass(frozen=True)
class Settings:
    """See ``lasso_uncertainty`` for the meaning of each."""

    level: float
    draws: int
    inner_draws: int
    threshold: float | None
    fold: int
    groups: int | None
    block_length: int | None
    rng: np.random.Generator

    def __post_init__(self) -> None:
        check_share("level", self.level)
        check_count("draws", self.draws, 2)
        check_count("inner_draws", self.inner_draws, 2)
        check_count("fold", self.fold, 1)
        if self.fold > 3:
            raise ValueError(f"fold must be 1, 2 or 3, not {self.fold}")
        if self.threshold is not None:
            check_positive("threshold", self.threshold, zero_allowed=True)
        for name, count in (("groups", self.groups), ("block_length", self.block_length)):
            if count is not None:
                check_count(name, count, 1)

    @property
    def tail(self) -> float:
        """The probability beyond each end of an interval."""
        return (1 - self.level) / 2

    def check_reaches_tail(self, name: str, draws: int) -> None:
        """Refuse a number of draws whose extremes would fall inside the interval asked for."""
        least = math.ceil(round(1 / self.tail, 6))
        if draws < least:
            raise ValueError(f"level={self.level} needs {name} of at least {least}, not {draws}")
