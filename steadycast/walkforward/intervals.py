"""The bounds around a track's forecasts."""

import numpy as np
import pandas as pd

from steadycast.arrays import Bools, Floats, Ints
from steadycast.features.rolling import change
from steadycast.inference.conformal import adaptive_offsets, split_offsets
from steadycast.walkforward.track import Track

RECENT_STEPS = 8  # the half-life of the recent size of changes, one step ahead
USUAL_STEPS = 200
RECENT_WEIGHT = 0.65


def matured(track: Track) -> Ints:
    """For each step, how many steps' errors are known there."""
    return np.maximum(track.target.known - track.horizon + 1, 0)


def never_negative(track: Track) -> Bools:
    """Whether every value known at each step was zero or more, as prices and concentrations are."""
    return np.asarray(~np.maximum.accumulate(track.target.last < 0))


def error_scale(track: Track, forecast: Floats) -> Floats:
    """How large an error to expect at each origin, up to a factor, from the recent changes of the target.

    Where the target has never been negative, errors are also taken to grow with the root of its level.
    """
    last, positive = track.target.last, never_negative(track)
    floor = 0.05 * _smoothed(np.abs(last), USUAL_STEPS)

    def root(level: Floats) -> Floats:
        return np.where(positive & (floor > 0), np.sqrt(np.abs(level) + floor), 1.0)

    steps = change(pd.Series(last).ffill().to_numpy()) + 0 * last
    sizes = np.abs(steps) / root(last - steps / 2)
    usual = _smoothed(sizes, USUAL_STEPS)
    recent = _smoothed(sizes, RECENT_STEPS * np.sqrt(track.horizon))
    scale = (RECENT_WEIGHT * recent + (1 - RECENT_WEIGHT) * usual) * root(forecast)
    return np.where(scale > 0, scale, np.nan)


def conformal_offsets(track: Track, forecast: Floats) -> Floats:
    """What to add to ``forecast`` (steps,) for the bounds (2, steps) at the wanted origins.

    Where hardly any past errors are known, as after a long gap, they are twice those of a random walk with
    Laplace steps. They are NaN only where the target has never changed.
    """
    procedure, end = track.procedure, track.wanted.stop
    errors = (track.outcomes - forecast)[:end]
    settings = matured(track)[:end], procedure.level, procedure.memory, track.wanted.start
    scale = error_scale(track, forecast)[:end]
    if procedure.interval == "split":
        offsets = split_offsets(errors, *settings)
    else:
        offsets = adaptive_offsets(errors / scale, *settings) * scale
    wide = -2 * np.log(1 - procedure.level) * np.sqrt(track.horizon) * scale
    return np.where(np.isnan(offsets), [-wide, wide], offsets)


def _smoothed(values: Floats, half_life: float) -> Floats:
    return np.asarray(pd.Series(values).ewm(halflife=half_life, ignore_na=True).mean())
