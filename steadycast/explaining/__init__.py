"""Why the newest window forecasts as it does: its predictors, their coefficients, and Granger tests."""

from steadycast.explaining.explanation import Explanation, explain, looking_back, telling_tracks

__all__ = ["Explanation", "explain", "looking_back", "telling_tracks"]
