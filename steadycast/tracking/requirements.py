"""The libraries that must be installed to load a pickled model."""

import io
import pickle
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from typing import Any


class _ModuleRecorder(pickle.Pickler):
    """Notes the module of every class and function that a pickle refers to."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO())
        self.modules: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if callable(value) and isinstance(module := getattr(value, "__module__", None), str):
            self.modules.add(module)
        return NotImplemented  # pickle it in the usual way


def requirements(model: object) -> list[str]:
    """Pins of Steadycast's dependencies, which its loader imports, and of each library that ``model`` holds.

    Steadycast itself is left out, and so is anything installed from a folder or a repository: MLflow would
    ask a public index for whatever has that name.
    """
    recorder = _ModuleRecorder()
    recorder.dump(model)
    pins = set()
    for name in (_own_dependencies() | _providers(recorder.modules)) - {"steadycast"}:
        with suppress(metadata.PackageNotFoundError):
            library = metadata.distribution(name)
            if not re.search(r'"(dir|vcs)_info"', library.read_text("direct_url.json") or ""):
                pins.add(f"{library.name}=={library.version}")
    return sorted(pins, key=str.lower)


def _own_dependencies() -> set[str]:
    try:
        declared = metadata.requires("steadycast") or []
    except metadata.PackageNotFoundError:
        # A checkout that was never installed declares nothing, so all that it has imported stands in.
        return _providers(list(sys.modules))
    return {re.split(r"[^\w.-]", line)[0] for line in declared if "extra ==" not in line}


def _providers(modules: Iterable[str]) -> set[str]:
    """The installed distributions that these modules come from."""
    by_package = metadata.packages_distributions()
    return {name for module in modules for name in by_package.get(module.partition(".")[0], [])}
