"""Walk-forward forecasting that reselects stable predictors in every window."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from steadycast.version import __version__

if TYPE_CHECKING:
    from steadycast.api.backtesting import backtest
    from steadycast.errors import DataWarning, InputError
    from steadycast.forecasters.base import Forecaster
    from steadycast.forecasters.history import History
    from steadycast.results import BacktestResult
    from steadycast.study import Study

__all__ = [
    "BacktestResult",
    "DataWarning",
    "Forecaster",
    "History",
    "InputError",
    "Study",
    "__version__",
    "backtest",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "BacktestResult": "results",
    "DataWarning": "errors",
    "Forecaster": "forecasters.base",
    "History": "forecasters.history",
    "InputError": "errors",
    "Study": "study",
    "backtest": "api.backtesting",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
