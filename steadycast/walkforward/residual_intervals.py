"""Intervals from a window's own residuals, on the scale that is modelled.

Each gives offsets (2, origins) or (2, 1) from the forecast. They are NaN where the residuals are too few for
the level, and the adaptive interval then stands in.
"""

from typing import Any

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.inference import shorth
from steadycast.walkforward.sample import Sample
from steadycast.walkforward.track import MethodConfig


def model_offsets(config: MethodConfig, model: Any, sample: Sample, new: Floats) -> Floats:
    """Offsets for the rows ``new``, from the model's residuals on its own training rows."""
    leverage = shorth.leverages(sample.X, new) if config.interval == "olive" else np.zeros(1)
    return _offsets(config, sample.y - model.predict_clean(sample.X), model.dof_, leverage)


def held_out_offsets(config: MethodConfig, errors: Floats) -> Floats:
    """Offsets from errors on rows that the forecast was not fitted to."""
    return _offsets(config, errors, 0, np.zeros(1))


def _offsets(config: MethodConfig, errors: Floats, dof: float, leverage: Floats) -> Floats:
    bounds: Any
    try:
        if config.interval == "olive":
            bounds = shorth.olive_interval(errors, config.level, dof, leverage)
        elif config.interval == "d_corrected":
            bounds = shorth.d_corrected_interval(errors, config.level, dof)
        else:
            bounds = shorth.frey_interval(errors, config.level)
    except shorth.TooFewResiduals:
        bounds = np.nan, np.nan
    return np.reshape(bounds, (2, -1))
