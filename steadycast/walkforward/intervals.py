"""The bounds around a track's forecasts."""

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Bools, Floats, Ints
from steadycast.features.rolling import change, shifted
from steadycast.forecasters.scales import stops_at_zero
from steadycast.inference.conformal import adaptive_offsets, split_offsets
from steadycast.solvers.compiler import kernel
from steadycast.walkforward.track import Track

RECENT_STEPS = 8  # the half-life of the recent size of changes, one step ahead
USUAL_STEPS = 400
RECENT_WEIGHT = 0.65  # one step ahead; it fades with the horizon
LOW_POWER = 0.8  # a positive series can fall almost in proportion to its level
HIGH_POWER = 0.6  # but far ahead it can rise as much from a low level as from a high one, so this fades
LEVEL_FLOOR = 0.3  # a share of the usual level, so that errors are expected at a level of zero too
OUTLIER = 30  # times the usual size
SEASONS = 20  # the half-life of a seasonal pattern
SEASON_WEIGHT = 0.7  # less than all of a pattern, so that no size comes to zero


def matured(track: Track) -> Ints:
    """For each step, how many steps' errors are known there."""
    return np.maximum(track.target.known - track.horizon + 1, 0)


def non_negative(track: Track) -> Bools:
    """Whether the values known at each step are those of a price or a concentration."""
    last = track.last
    counts = np.maximum(np.cumsum(np.isfinite(last)), 1)
    negative, mean, square = (np.nancumsum(values) / counts for values in (last < 0, last, last**2))
    return np.asarray(stops_at_zero(negative, mean, square - mean**2) & ~(last < 0))


def error_scale(track: Track, forecast: Floats, power: float | Floats = 0.5) -> Floats:
    """How large an error to expect at each origin, up to a factor: (steps,), or a row for each ``power``.

    It follows the recent and the usual size of the target's changes, and the season. Where the target is
    non-negative, it also grows with that power of the forecast over the level of those changes. It
    reads no past forecast, so it is the same wherever a walk starts.
    """
    last, horizon, season = track.last, track.horizon, track.target.season
    weight, recent_steps = RECENT_WEIGHT / horizon**0.1, RECENT_STEPS * np.sqrt(horizon)

    def typical(values: Floats, half_life: float) -> Floats:
        return np.asarray(
            weight * _smoothed(values, half_life) + (1 - weight) * _smoothed(values, USUAL_STEPS)
        )

    steps = change(pd.Series(last).ffill().to_numpy()) + 0 * last
    steps, levels = _tamed(steps), _tamed(np.abs(last - steps / 2))
    floor = LEVEL_FLOOR * _smoothed(levels, USUAL_STEPS)
    with np.errstate(divide="ignore", invalid="ignore"):
        size = typical(_surprises(steps, season), recent_steps) * _season_factor(track)
        height = (np.abs(forecast) + floor) / (typical(levels, 2 * recent_steps) + floor)
        scale = size * np.where(non_negative(track), height, 1.0) ** power
    return np.where(scale > 0, scale, np.nan)


def conformal_offsets(track: Track, forecast: Floats) -> Floats:
    """What to add to ``forecast`` (steps,) for the bounds (2, steps) at the wanted origins.

    Where hardly any past errors are known, as after a long gap, they are twice those of a random walk with
    Laplace steps. They are NaN only where the target has never changed.
    """
    config, end = track.config, track.wanted.stop
    errors = (track.outcomes - forecast)[:end]
    settings = matured(track)[:end], config.level, config.memory, track.wanted.start
    scales = error_scale(track, forecast, np.array([[LOW_POWER], [HIGH_POWER / track.horizon**0.3]]))[:, :end]
    if config.interval == "split":
        offsets = split_offsets(errors, *settings)
    else:
        offsets = adaptive_offsets(errors / np.where(errors < 0, *scales), *settings) * scales
    low, high = -2 * np.log(1 - config.level) * np.sqrt(track.horizon) * scales
    return np.where(np.isnan(offsets), [-low, high], offsets)


def _tamed(values: Floats) -> Floats:
    """Cuts a spike down, on its way up and back, or one wild value would set the widths for years."""
    most = OUTLIER * shifted(_smoothed(np.abs(values), USUAL_STEPS), 2)
    return np.where((np.abs(values) > most) & (most > 0), np.copysign(most, values), values)


def _surprises(changes: Floats, season: int | None) -> Floats:
    """The sizes of the changes, beyond what the season would lead one to expect."""
    return np.abs(changes - np.nan_to_num(shifted(_pattern(changes, season, 1), 1)) if season else changes)


def _season_factor(track: Track) -> Floats | float:
    """How much more surprising than others are the changes that end at the outcome's point of the season."""
    last, season = track.last, track.target.season
    if not season:
        return 1.0
    ahead = track.horizon + int(np.argmax(track.target.known >= 0))  # a delayed source lags the origin
    sizes = _surprises(last - shifted(last, ahead), season)
    return 1 + _pattern(sizes / _smoothed(sizes, season) - 1, season, ahead)


def _pattern(values: Floats, season: int, ahead: int) -> Floats:
    """The usual value at the point of the season so many steps on, shrunk by how well that has forecast."""
    means = np.nan_to_num(_smoothed(values, SEASONS, season))
    before = shifted(means, season) + 0 * values
    fit, spread = (_smoothed(before * other, SEASONS * season) for other in (values, before))
    trust = np.clip(fit / spread, 0, 1)
    return np.asarray(np.nan_to_num(SEASON_WEIGHT * trust * shifted(means, -ahead % season)))


def _smoothed(values: Floats, half_life: float, stride: int = 1) -> Floats:
    """The exponential mean of the finite values among every ``stride``-th step up to each."""
    return _exponential_mean(values, float(0.5 ** (1 / half_life)), stride)


@kernel
def _exponential_mean(values: Floats, kept: float, stride: int) -> Floats:
    means = np.empty(len(values))
    for phase in range(stride):
        total = weight = 0.0
        for step in range(phase, len(values), stride):
            if abs(values[step]) < np.inf:
                total, weight = kept * total + values[step], kept * weight + 1
            means[step] = total / weight
    return means
