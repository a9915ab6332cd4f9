"""Candidate predictors: lags, changes, rolling statistics, indicators and calendar terms."""
