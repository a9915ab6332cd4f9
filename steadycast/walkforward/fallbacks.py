"""Why naive stood in for a method, and whether that makes the method a failure."""

import numpy as np

from steadycast.basics.arrays import Bools
from steadycast.walkforward.forecasts import Forecasts
from steadycast.walkforward.walk import WalkResult


def faults(result: WalkResult, made: Forecasts) -> Bools:
    """The fallbacks that are the method's fault: all but those from a last value with no logarithm."""
    excused = np.zeros(len(result.track.target), dtype=bool)
    for window in result.windows if made.failed.any() else ():
        excused[window.serves] = window.scale == "log_change" and not result.fits[window.origin].error
    return made.failed & ~(excused[made.origins] & (made.last <= 0))


def mostly_failed(result: WalkResult, made: Forecasts) -> bool:
    """Whether the method failed at more than half of its origins, so that its scores are mostly naive's."""
    return bool(2 * faults(result, made).sum() > len(made.origins))


def cause(result: WalkResult, made: Forecasts) -> str:
    """The newest error that a refit raised, or else why there was no forecast."""
    served = [window for window in result.windows if window.serves[-1] >= result.track.wanted.start]
    if errors := [error for window in served if (error := result.fits[window.origin].error)]:
        return errors[-1]
    if result.partner and any(fit.error for fit in result.partner.fits.values()):
        return cause(result.partner, made)
    if faults(result, made).any():
        return "the model gave no finite forecast"
    return "the last value has no logarithm"
