"""The bound on a stable selector's expected false selections (Bijral 2019, Theorem 1 and section 5.1)."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class ErrorBound:
    """The bound for ``p`` candidates and ``n_pairs`` pairs; ``simultaneous`` for SBS's score."""

    p: int
    n_pairs: int
    simultaneous: bool = False

    def at(self, q: float, threshold: float) -> float:
        """2·C·q²/p where a half selects ``q`` on average; infinite where the theorem does not hold."""
        # The theorem bounds SBS at 2φ − 1, which BPA's score of φ implies.
        phi = (1 + threshold) / 2 if self.simultaneous else threshold
        theta, step = q / self.p, 1 / (2 * self.n_pairs)
        lowest = 0.5 + min(theta**2, step + 0.75 * theta**2)
        if theta >= 1 / math.sqrt(3) or phi <= lowest or phi < 0.5 + 2 * step - 1e-12:
            return math.inf
        constant = 1 / (2 * (2 * phi - 1 - step)) if phi <= 0.75 else 4 * (1 - phi + step) / (1 + 2 * step)
        return 2 * constant * q * theta

    def largest_q(self, threshold: float, bound: float) -> int:
        """The most predictors a half may select within ``bound``."""
        q = 0
        while self.at(q + 1, threshold) <= bound:
            q += 1
        if q == 0:
            raise ValueError(
                f"no q keeps false selections within {bound} with {self.p} candidates at threshold "
                f"{threshold}: raise max_false or the threshold"
            )
        return q

    def lowest_threshold(self, q: float, bound: float) -> float:
        """The lowest possible score that, as the threshold, keeps within ``bound``."""
        votes = self.n_pairs if self.simultaneous else 2 * self.n_pairs
        for count in range(1, votes + 1):
            if self.at(q, count / votes) <= bound:
                return count / votes
        raise ValueError(
            f"no threshold keeps false selections within {bound} when a half selects {q:g} of {self.p} "
            "candidates: raise max_false or select fewer"
        )
