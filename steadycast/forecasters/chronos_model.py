"""Finds, loads and runs a Chronos model. Nothing else imports PyTorch or the Chronos library."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.basics.telemetry import switch_off
from steadycast.errors import InputError, missing_extra

WITH_INPUTS, WITHOUT_INPUTS = "Chronos2Pipeline", "ChronosBoltPipeline"
SERIES_A_BATCH = 64
ADVICE = "Set the model parameter to a name such as amazon/chronos-2, or to the folder of a saved model."
_LOADING, _GPU = Lock(), Lock()


@dataclass(frozen=True)
class Weights:
    """A model as it was found. ``revision`` is the hub's commit, or a folder's file sizes and times."""

    name: str
    revision: str
    on_hub: bool
    library: str


@dataclass(frozen=True)
class Model:
    """A loaded model, which threads may share. ``levels`` are those of its quantiles."""

    pipeline: Any
    levels: Floats
    takes_inputs: bool

    def quantiles(self, tables: Sequence[Floats], length: int) -> list[Floats]:
        """The quantiles (levels, length) of each table's first row over its last ``length`` steps.

        A table's other rows are inputs. Tables never inform each other: a later origin's holds the outcomes
        of an earlier one.
        """
        import torch

        standardized = [_standardized(table, length) for table in tables]
        with _one_thread(), nullcontext() if self.pipeline.model.device.type == "cpu" else _GPU:
            if self.takes_inputs:
                tasks = [_task(table, length) for table, _, _ in standardized]
                paths = self.pipeline.predict(tasks, length, batch_size=SERIES_A_BATCH, cross_learning=False)
                paths = [path[0] for path in paths]
            else:
                contexts = [torch.from_numpy(table[0, :-length]) for table, _, _ in standardized]
                paths = self.pipeline.predict(contexts, length)
        return [
            centre + spread * path.numpy().astype(np.float64)
            for path, (_, centre, spread) in zip(paths, standardized, strict=True)
        ]


def locate(name: str) -> Weights:
    """Find a model in a folder, on the hub or in the hub's local cache, or say what to do."""
    if find_spec("chronos") is None:
        raise missing_extra("A Chronos model", "chronos")
    switch_off()
    folder, library = Path(name).expanduser(), version("chronos-forecasting")
    if folder.is_dir():
        _check_kind(name, folder / "config.json")
        files = [(file.name, file.stat()) for file in sorted(folder.iterdir()) if file.is_file()]
        revision = " ".join(f"{file}:{status.st_size}:{status.st_mtime_ns}" for file, status in files)
        return Weights(str(folder.resolve()), revision, False, library)
    config = _hub_config(name)
    _check_kind(name, config)
    return Weights(name, config.parent.name, True, library)


def load(weights: Weights) -> Model:
    """The model, which a process loads once."""
    with _LOADING:
        return _load(weights)


@lru_cache(maxsize=4)
def _load(weights: Weights) -> Model:
    switch_off()
    try:
        import torch
        from chronos import BaseChronosPipeline
        from transformers.utils import logging
    except ImportError as error:
        raise missing_extra("A Chronos model", "chronos") from error
    device = "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
    pinned = {"revision": weights.revision} if weights.on_hub else {}
    shows_progress = logging.is_progress_bar_enabled()
    logging.disable_progress_bar()
    try:
        pipeline = BaseChronosPipeline.from_pretrained(weights.name, device_map=device, **pinned)
    except Exception as error:  # The hub, the file format and PyTorch each have their own errors.
        advice = "Check the connection and run again" if weights.on_hub else "Save the model there again"
        raise InputError(
            f'The weights of "{weights.name}" could not be loaded. {advice}. ({error})'
        ) from error
    finally:
        if shows_progress:
            logging.enable_progress_bar()
    return Model(pipeline, np.array(pipeline.quantiles, np.float64), type(pipeline).__name__ == WITH_INPUTS)


def _hub_config(name: str) -> Path:
    """The path of a hub model's settings, in a folder that is named for its commit."""
    from huggingface_hub import errors, hf_hub_download

    try:
        return Path(hf_hub_download(name, "config.json"))
    except errors.HFValidationError as error:
        raise InputError(f'There is no folder "{name}". {ADVICE}') from error
    except (errors.RepositoryNotFoundError, errors.RemoteEntryNotFoundError) as error:
        raise InputError(
            f'"{name}" is neither a folder nor a model open to you on the hub. {ADVICE}'
        ) from error
    except Exception as error:  # A connection can fail in many ways, and the advice is the same for all.
        raise InputError(
            f'The model "{name}" is not on this machine, and could not be downloaded. Check its name and the '
            f'connection, and that HF_HUB_OFFLINE is not set. Or run "hf download {name} --local-dir FOLDER" '
            "on a machine that is online, copy the folder here, and set the model parameter to it."
        ) from error


def _check_kind(name: str, config: Path) -> None:
    try:
        kind = json.loads(config.read_bytes()).get("chronos_pipeline_class")
    except (OSError, ValueError, AttributeError) as error:
        raise InputError(f'"{name}" holds no readable config.json. {ADVICE}') from error
    if kind not in (WITH_INPUTS, WITHOUT_INPUTS):
        raise InputError(f'"{name}" is not a Chronos-2 or Chronos-Bolt model. {ADVICE}')


@contextmanager
def _one_thread() -> Iterator[None]:
    """Each core already runs its own windows. PyTorch keeps this setting for each calling thread."""
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def _standardized(table: Floats, length: int) -> tuple[Any, float, float]:
    """A table in single precision, with the target's centre and spread.

    The model standardizes too, but only after rounding, which would lose small moves of a large number.
    """
    past = np.ma.masked_invalid(table[:, :-length])
    centre, spread = past.mean(axis=1).filled(0)[:, None], past.std(axis=1).filled(0)[:, None]
    # An input that has been constant in these rows has no scale, and says nothing.
    varied = past.ptp(axis=1).filled(0)[:, None] > 0
    scaled = np.where(varied, (table - centre) / np.where(varied, spread, 1), 0 * table)
    return scaled.astype(np.float32), float(centre[0, 0]), float(spread[0, 0])


def _task(table: Any, length: int) -> dict[str, Any]:
    """One origin as Chronos-2 takes it. It reads NaN as unknown, in the future as in the past."""
    inputs = {str(place): row for place, row in enumerate(table[1:])}
    return {
        "target": table[0, :-length],
        "past_covariates": {name: row[:-length] for name, row in inputs.items()},
        "future_covariates": {name: row[-length:] for name, row in inputs.items()},
    }
