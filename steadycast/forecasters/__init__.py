"""The methods, behind one interface: a ``Forecaster`` is fitted on, and forecasts from, a ``History``."""
