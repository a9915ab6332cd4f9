"""Prediction intervals, coefficient intervals, Granger tests and tests of skill."""
