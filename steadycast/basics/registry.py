"""How an estimator is listed under the word that a study file calls it by."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Entry:
    """An estimator class, imported on first use.

    ``variant`` is the parameter that a suffix sets, as in ``ridge_2``. A ``kernel`` method's cost grows with
    the cube of the rows, so it gets a short window by default.
    """

    module: str
    name: str
    variant: str | None = None
    fixed: Mapping[str, Any] = field(default_factory=dict)
    kernel: bool = False

    def load(self, package: str) -> Any:
        return getattr(import_module(f"{package}.{self.module}"), self.name)


def exported(package: str, entries: Mapping[str, Entry], name: str) -> Any:
    """The class called ``name``, for a package's ``__getattr__``."""
    for entry in entries.values():
        if entry.name == name:
            return entry.load(package)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
