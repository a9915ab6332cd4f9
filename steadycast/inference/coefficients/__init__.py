"""Covariance and confidence intervals of lasso coefficients (Kooijman, 2014, chapter 2)."""

from steadycast.inference.coefficients.uncertainty import LassoUncertainty, lasso_uncertainty

__all__ = ["LassoUncertainty", "lasso_uncertainty"]
