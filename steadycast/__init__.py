"""Forecasts from stable predictors, with no look-ahead."""
