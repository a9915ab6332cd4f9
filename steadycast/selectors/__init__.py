"""Predictor selectors, as scikit-learn estimators."""
