"""Logging to MLflow. Importing this does not import MLflow.

What is to be logged is first written to a queue in the home folder (``layout``, ``outbox``). A process of
its own (``dispatch``, ``courier``) then carries the queue to MLflow (``delivery``). So an outage loses
nothing, and MLflow's imports, messages and global state stay out of the caller's process.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from steadycast.tracking.dispatch import Logged, warm_up

if TYPE_CHECKING:
    from steadycast.tracking.logs import log_backtest, log_explanation, log_forecast

__all__ = ["Logged", "log_backtest", "log_explanation", "log_forecast", "warm_up"]


def __getattr__(name: str) -> Any:
    """The logs need the whole engine, which neither ``warm_up`` nor the courier should wait for."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.logs"), name)
