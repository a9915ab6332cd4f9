"""Intervals from a window's own residuals, on the scale that is modelled.

Each gives offsets (2, origins) or (2, 1) from the forecast. They are NaN where the residuals are too few for
the level, and the adaptive interval then stands in.
"""

from typing import Any

import numpy as np

from steadycast.arrays import Floats
from steadycast.inference import shorth
from steadycast.walkforward.sample import Sample
from steadycast.walkforward.track import Procedure


def model_offsets(procedure: Procedure, model: Any, sample: Sample, new: Floats) -> Floats:
    """Offsets for the rows ``new``, from the model's residuals on its own training rows."""
    leverage = shorth.leverages(sample.X, new) if procedure.interval == "olive" else np.zeros(1)
    return _offsets(procedure, sample.y - model.predict_clean(sample.X), model.dof_, leverage)


def held_out_offsets(procedure: Procedure, errors: Floats) -> Floats:
    """Offsets from errors on rows that the forecast was not fitted to."""
    return _offsets(procedure, errors, 0, np.zeros(1))


def _offsets(procedure: Procedure, errors: Floats, dof: float, leverage: Floats) -> Floats:
    bounds: Any
    try:
        if procedure.interval == "olive":
            bounds = shorth.olive_interval(errors, procedure.level, dof, leverage)
        elif procedure.interval == "d_corrected":
            bounds = shorth.d_corrected_interval(errors, procedure.level, dof)
        else:
            bounds = shorth.frey_interval(errors, procedure.level)
    except shorth.TooFewResiduals:
        bounds = np.nan, np.nan
    return np.reshape(bounds, (2, -1))
