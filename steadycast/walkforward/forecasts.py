"""From a walked track's fits to its forecasts and bounds."""

from dataclasses import dataclass

import numpy as np

from steadycast.basics.arrays import Bools, Floats, Ints
from steadycast.inference.skill import ROUNDING
from steadycast.walkforward.blend import blend_weights
from steadycast.walkforward.intervals import conformal_offsets, error_scale, matured, non_negative
from steadycast.walkforward.track import Track
from steadycast.walkforward.walk import WalkResult

MISSES_SEEN = 3  # errors are enough once this many of them are expected outside the interval


@dataclass(frozen=True)
class Forecasts:
    """One entry for each wanted origin at which the target was observed.

    ``weights`` (1 + models, origins) are those of the baseline and of each model. ``failed`` marks where the
    baseline stood in for a model that gave no finite number, and ``borrowed`` where the adaptive interval
    stood in for one that had too few residuals.
    """

    origins: Ints
    last: Floats
    forecast: Floats
    lower: Floats
    upper: Floats
    actual: Floats
    weights: Floats
    failed: Bools
    borrowed: Bools


def assemble(result: WalkResult) -> Forecasts:
    """Blend the models' forecasts, put the baseline where they failed, and add the bounds."""
    track, end = result.track, result.track.wanted.stop
    members = np.tile(track.baseline, (1 + track.config.forecaster._members, 1))
    offsets, failed = np.full((2, len(track.target)), np.nan), np.zeros(len(track.target), dtype=bool)
    for window in result.windows:
        fit = result.fits[window.origin]
        if fit.error:
            failed[window.serves] = True
        if len(fit.forecasts):
            members[1:, window.serves] = fit.forecasts
        if len(fit.offsets):
            offsets[:, window.serves] = fit.offsets
    failed |= ~np.isfinite(members).all(axis=0)
    floor = np.where(non_negative(track), 0, -np.inf)
    members = np.maximum(np.where(failed, track.baseline, members), floor)
    weights = _weights(track, members)
    forecast, last = np.maximum(combine(members, weights), floor), track.last
    forecast = np.where(np.abs(forecast - last) <= ROUNDING * np.abs(last), last, forecast)

    origins = track.wanted.start + np.flatnonzero(np.isfinite(track.target.last[track.wanted.start : end]))
    lacking = (failed | ~np.isfinite(offsets).all(axis=0))[origins]
    offsets = (offsets + members[min(len(members) - 1, 1)] - forecast)[:, origins]
    if lacking.any():
        offsets[:, lacking] = np.nan_to_num(_calibrated(result, forecast, origins[lacking]))
    known, factor = track.target.last[origins], track.factor[origins]
    point = np.where(forecast[origins] == known * factor, known, forecast[origins] / factor)
    lower = np.maximum(point + np.minimum(offsets[0], 0) / factor, floor[origins])
    upper = point + np.maximum(offsets[1], 0) / factor
    actual = track.target.outcomes(track.horizon)[origins]
    borrowed = lacking & (not track.config.conformal)
    return Forecasts(
        origins, known, point, lower, upper, actual, weights[:, origins], failed[origins], borrowed
    )


def _calibrated(result: WalkResult, forecast: Floats, origins: Ints) -> Floats:
    """Conformal offsets from the errors of models that had half a window to learn from.

    While those are too few for the level, the larger errors of earlier fits and of the baseline count too.
    """
    track, config = result.track, result.track.config
    seasoned = np.full(len(forecast), not config.is_fitted)
    for window in result.windows:
        seasoned[window.serves] |= 2 * len(window.train) >= (config.window or config.memory // 2)
    counts, ends = np.append(0, np.cumsum(seasoned & np.isfinite(track.outcomes))), matured(track)[origins]
    known = counts[ends] - counts[np.maximum(ends - config.memory, 0)]
    enough = seasoned[origins] & (known >= MISSES_SEEN / (1 - config.level))
    offsets = np.empty((2, len(origins)))
    for chosen, counted in ((enough, np.where(seasoned, forecast, np.nan)), (~enough, forecast)):
        if chosen.any():
            offsets[:, chosen] = conformal_offsets(track, counted)[:, origins[chosen]]
    return offsets


def combine(members: Floats, weights: Floats) -> Floats:
    """A step from the baseline, which is exact where no member moves, or where one has all the weight."""
    blended = members[0] + (weights[1:] * (members[1:] - members[0])).sum(axis=0)
    return np.asarray(np.where(weights[-1] == 1, members[-1], blended))


def _weights(track: Track, members: Floats) -> Floats:
    config = track.config
    if not config.shrinks:
        return np.broadcast_to(np.eye(len(members))[:, -1:], members.shape)
    scale = error_scale(track, track.baseline)
    span = matured(track), config.memory, track.horizon, track.first_walked
    return blend_weights(members, track.outcomes, scale, *span)
