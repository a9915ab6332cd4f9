"""What a series did at the outcome's place in earlier days, weeks or years."""

from dataclasses import dataclass

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.features.rolling import shifted


@dataclass(frozen=True)
class Cycle:
    """The newest ``turns`` of a cycle of ``length`` steps, for an outcome ``ahead`` of the newest value."""

    length: int
    turns: int
    ahead: int

    def __str__(self) -> str:
        return f"cycle{self.length}_mean{self.turns}"

    def at_outcome(self, values: Floats) -> Floats:
        """The mean of the known values that lie a whole number of turns before each step's outcome."""
        total, count = np.zeros(len(values)), np.zeros(len(values))
        for turn in range(self.turns):
            earlier = shifted(values, -self.ahead % self.length + turn * self.length)
            seen = np.isfinite(earlier)
            total += np.where(seen, earlier, 0)
            count += seen
        return total / np.where(3 * count >= self.turns, count, np.nan)
