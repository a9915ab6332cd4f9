"""Intervals from a window's own residuals, on the scale that is modelled."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.forecasters.sample import Sample
from steadycast.forecasters.settings import Interval
from steadycast.inference import shorth


@dataclass(frozen=True)
class ResidualInterval:
    """Gives offsets (2, origins) or (2, 1) from a forecast to its bounds.

    They are NaN where the residuals are too few for the level, and the adaptive interval then stands in.
    """

    kind: Interval
    level: float

    def of_model(self, model: Any, sample: Sample, new: Floats) -> Floats:
        """For the rows ``new``, from the model's residuals on its own training rows."""
        leverage = shorth.leverages(sample.X, new) if self.kind == "olive" else np.zeros(1)
        return self._offsets(sample.y - model.predict_clean(sample.X), model.dof_, leverage)

    def of_errors(self, errors: Floats) -> Floats:
        """From errors on rows that the forecast was not fitted to."""
        return self._offsets(errors, 0, np.zeros(1))

    def _offsets(self, errors: Floats, dof: float, leverage: Floats) -> Floats:
        bounds: Any
        try:
            if self.kind == "olive":
                bounds = shorth.olive_interval(errors, self.level, dof, leverage)
            elif self.kind == "d_corrected":
                bounds = shorth.d_corrected_interval(errors, self.level, dof)
            else:
                bounds = shorth.frey_interval(errors, self.level)
        except shorth.TooFewResiduals:
            bounds = np.nan, np.nan
        return np.reshape(bounds, (2, -1))
