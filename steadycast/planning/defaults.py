"""What a study leaves out. Each default follows from the target's frequency, never from its later values."""

from dataclasses import dataclass

from steadycast.datasets.target import Target

KERNEL_WINDOW = 150


@dataclass(frozen=True)
class Defaults:
    """All in steps. ``memory`` is how many past errors calibrate intervals, and ``test`` the longest test."""

    window: int
    refit_every: int
    lags: int
    exogenous_lags: int
    rolling: tuple[int, ...]
    memory: int
    test: int


def defaults_for(target: Target) -> Defaults:
    kind, days = target.frequency.kind, target.frequency.step.days
    if kind == "intraday":
        day = min(target.season or 24, 288)
        rolling = sorted({3, 6, max(day // 2, 2), max(day, 2), 3 * day, 7 * day})
        return Defaults(8760, 336, min(day, 24), 3, tuple(rolling), memory=1500, test=4380)
    if kind == "monthly":
        return Defaults(120, 1, target.season or 2, 2, (3, 6, 12), memory=120, test=120)
    if days >= 7:
        return Defaults(260, 4, 4, 2, (4, 13, 52), memory=260, test=260)
    return Defaults(750, 10, 7 if kind == "daily" else 5, 3, (5, 22, 66), memory=500, test=1000)
