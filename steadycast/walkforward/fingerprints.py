"""Digests of everything that a window's result depends on: code, settings and data."""

import hashlib
import inspect
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from steadycast.features.candidates import Candidates
from steadycast.solvers.compiler import kernel
from steadycast.walkforward.pipeline import Pipeline
from steadycast.walkforward.track import MethodConfig, Track, Window

NUMERICAL_CODE = ("walkforward", "selectors", "models", "inference", "solvers")
LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "lightgbm")


def digest(*parts: bytes | str) -> bytes:
    hasher = hashlib.sha256()
    for part in parts:
        hasher.update(b"%d:" % len(part) + (part.encode() if isinstance(part, str) else part))
    return hasher.digest()[:16]


@cache
def code_version() -> bytes:
    """Changes with the numerical source itself, since a checkout changes between releases."""
    package = Path(__file__).parents[1]
    files = sorted(file for folder in NUMERICAL_CODE for file in (package / folder).rglob("*.py"))
    return digest(*(file.read_bytes() for file in files), *map(version, LIBRARIES))


def describe(config: MethodConfig) -> str:
    """A config's settings as text that is the same in every process."""
    parts = (*config.pipeline.selectors, *config.pipeline.models)
    estimators = [(_settings(part.prototype), sorted(part.per_window)) for part in parts]
    return f"{replace(config, pipeline=Pipeline(seasonal=config.pipeline.seasonal))} {estimators}"


def window_keys(track: Track, candidates: Candidates, windows: Sequence[Window]) -> dict[int, bytes]:
    """A key for each window, by origin. It covers the rows that the window reads, and no others."""
    shared = digest(code_version(), describe(track.config), *candidates.names)
    known = _row_hashes(candidates.values.view(np.uint64)) ^ _hashes(track.last, track.baseline)
    learnt = known ^ _hashes(track.outcomes)
    own = [
        digest(shared, f"{w.scale} {w.seed}", learnt[w.train].tobytes(), known[w.serves].tobytes())
        for w in windows
    ]
    memory = track.config.steady.memory if track.config.steady else 0
    return {w.origin: digest(*own[max(k - memory, 0) : k + 1]) for k, w in enumerate(windows)}


def _settings(value: Any) -> Any:
    if hasattr(value, "get_params") and not inspect.isclass(value):
        params = {name: _settings(part) for name, part in sorted(value.get_params(deep=False).items())}
        return type(value).__module__, type(value).__qualname__, _source(inspect.getmodule(value)), params
    return [_settings(part) for part in value] if isinstance(value, list | tuple) else repr(value)


@cache
def _source(module: Any) -> str:
    """A user's own regressor may be edited between runs."""
    try:
        return digest(Path(module.__file__).read_bytes()).hex()
    except (AttributeError, OSError, TypeError):
        return ""


def _hashes(*columns: Any) -> NDArray[np.uint64]:
    return _row_hashes(np.column_stack(columns).view(np.uint64))


@kernel
def _row_hashes(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    hashes = np.empty(len(bits), np.uint64)
    for row in range(len(bits)):
        state = np.uint64(bits.shape[1])
        for column in range(bits.shape[1]):
            state = (state ^ bits[row, column]) * np.uint64(0xBF58476D1CE4E5B9)
            state = (state ^ (state >> np.uint64(32))) * np.uint64(0x94D049BB133111EB)
            state ^= state >> np.uint64(29)
        hashes[row] = state
    return hashes
