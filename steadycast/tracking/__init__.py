"""Logging to MLflow. Importing this does not import MLflow.

``logs`` describes a result as runs (``runs``) and a model (``export``), and writes them to a ``queue`` in the
home folder. A separate ``process`` then sends the queue to MLflow (``delivery``). So an outage loses nothing,
and MLflow's imports, messages and global state stay out of the caller's process.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from steadycast.tracking.process import Logged, warm_up

if TYPE_CHECKING:
    from steadycast.tracking.logs import log_backtest, log_explanation, log_forecast

__all__ = ["Logged", "log_backtest", "log_explanation", "log_forecast", "warm_up"]


def __getattr__(name: str) -> Any:
    """Import the log functions on first use: they load the whole engine, which ``warm_up`` does not need."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.logs"), name)
