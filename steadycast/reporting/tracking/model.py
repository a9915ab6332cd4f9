"""The loader that logged models of format 1 name."""

from steadycast.tracking.model import _load_pyfunc

__all__ = ["_load_pyfunc"]
