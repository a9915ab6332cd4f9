"""Why naive stood in for a method, and whether that makes the method a failure."""

import numpy as np

from steadycast.arrays import Bools
from steadycast.walkforward.engine import Walked
from steadycast.walkforward.forecasts import Forecasts


def faults(walked: Walked, made: Forecasts) -> Bools:
    """The fallbacks that are the method's fault: all but those from a last value with no logarithm."""
    excused = np.zeros(len(walked.track.target), dtype=bool)
    for window in walked.windows if made.failed.any() else ():
        excused[window.serves] = window.scale == "log_change" and not walked.fits[window.origin].error
    return made.failed & ~(excused[made.origins] & (made.last <= 0))


def mostly_failed(walked: Walked, made: Forecasts) -> bool:
    """Whether the method failed at more than half of its origins, so that its scores are mostly naive's."""
    return bool(2 * faults(walked, made).sum() > len(made.origins))


def cause(walked: Walked, made: Forecasts) -> str:
    """The newest error that a refit raised, or else why there was no forecast."""
    served = [window for window in walked.windows if window.serves[-1] >= walked.track.wanted.start]
    if errors := [error for window in served if (error := walked.fits[window.origin].error)]:
        return errors[-1]
    if faults(walked, made).any():
        return "the model gave no finite forecast"
    return "the last value has no logarithm"
