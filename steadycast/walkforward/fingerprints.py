"""Digests of everything that a window's result depends on: code, settings and data."""

import hashlib
import inspect
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from steadycast.features.candidates import Candidates
from steadycast.forecasters.history import Window
from steadycast.solvers.compiler import kernel
from steadycast.walkforward.batch import Refit
from steadycast.walkforward.track import MethodConfig, Track

NUMERICAL_CODE = ("walkforward", "forecasters", "selectors", "models", "inference", "solvers")
NOT_IN_A_FIT = ("forecaster", "quantiles", "thresholds")  # The forecaster is described apart.
LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "lightgbm", "statsmodels")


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
    """A method's settings as text that is the same in every process."""
    pipeline, forecaster = config.pipeline, config.forecaster
    settings = {name: value for name, value in vars(config).items() if name not in NOT_IN_A_FIT}
    if forecaster._reads_candidates:
        parts = (*pipeline.selectors, *pipeline.models)
        estimators = [(_settings(part.prototype), sorted(part.per_window)) for part in parts]
        return f"{settings} {pipeline.seasonal} {estimators}"
    own = {name: _settings(value) for name, value in vars(forecaster).items()}
    return f"{settings} {_class(forecaster)} {own}"


def refit_keys(
    targets: Sequence[Sequence[Track]], candidates: Sequence[Candidates], refits: Sequence[Refit]
) -> list[bytes]:
    """A key for each refit of a group. It covers the rows that the refit reads, and no others."""
    config = targets[0][0].config
    keys = [
        _window_keys(tracks, own, [refit[place] for refit in refits])
        for place, (tracks, own) in enumerate(zip(targets, candidates, strict=True))
    ]
    shared, memory = digest(code_version(), describe(config)), config.forecaster._memory
    own_keys = [digest(shared, *parts) for parts in zip(*keys, strict=True)]
    return [digest(*own_keys[max(k - memory, 0) : k + 1]) for k in range(len(refits))]


def _window_keys(
    tracks: Sequence[Track], candidates: Candidates, windows: Sequence[Window | None]
) -> list[bytes]:
    track, target = tracks[0], tracks[0].tamed
    named = digest(target.name, str([t.horizon for t in tracks]), *candidates.names)
    known = _row_hashes(candidates.values.view(np.uint64)) ^ _hashes(track.last, track.baseline)
    if track.config.forecaster._reads_candidates:
        learnt = known ^ _hashes(track.outcomes)
        read = (learnt[w.train].tobytes() + known[w.serves].tobytes() if w else b"" for w in windows)
    else:
        known ^= _hashes(target.actual, track.factor, target.times.asi8.view(np.float64))
        read = (known[w.start : w.stop].tobytes() + known[w.serves].tobytes() if w else b"" for w in windows)
    return [
        digest(named, f"{w.scale} {w.seed} {len(w.train)}", rows) if w else b""
        for w, rows in zip(windows, read, strict=True)
    ]


def _class(value: Any) -> tuple[str, str, str]:
    return type(value).__module__, type(value).__qualname__, _source(inspect.getmodule(value))


def _settings(value: Any) -> Any:
    if hasattr(value, "get_params") and not inspect.isclass(value):
        params = {name: _settings(part) for name, part in sorted(value.get_params(deep=False).items())}
        return _class(value), params
    return [_settings(part) for part in value] if isinstance(value, list | tuple) else repr(value)


@cache
def _source(module: Any) -> str:
    """A user's own regressor or forecaster may be edited between runs."""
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
