"""Writes fitted methods as the files of a logged model, which the script ``model.py`` reads."""

import hashlib
import io
import json
import math
import pickle
import re
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from steadycast.reporting.outlook import wide_name
from steadycast.results import Case, ForecastResult
from steadycast.tracking.queue import EXAMPLE, SCRIPT, STATE, Model
from steadycast.tracking.runs import KEYS
from steadycast.version import __version__
from steadycast.walkforward.fitted import FittedMethod

FORMAT = 2
ALWAYS_IMPORTED = ("mlflow", "numpy", "pandas", "scipy")  # by the script

State = dict[str, Any]


def write_model(result: ForecastResult, folder: Path) -> Model:
    """Write the script, the state and an input example into ``folder``, and describe the model."""
    files = _StateFiles(folder / STATE)
    cases = [_case(case, fitted, files) for case, fitted in result.forecasters.items()]
    _add_quantiles(dict(zip(result.forecasters, cases, strict=True)), result)
    files.finish({"format": FORMAT, "steadycast": __version__, "cases": cases})
    shutil.copyfile(Path(__file__).with_name("model.py"), folder / SCRIPT)
    example(result.forecasters).to_parquet(folder / EXAMPLE, index=False)
    # The key comes from the newest forecasts, so that the same fit at the same origin is logged once.
    newest = result.forecasts.groupby(KEYS, sort=False).tail(1).drop(columns="actual")
    return Model(
        key=hashlib.sha256(newest.to_csv(index=False).encode()).hexdigest()[:16],
        params={"origin": str(newest["origin"].max()), "version": __version__},
        requirements=requirements(files.modules),
        outputs=["forecast", *dict.fromkeys(name for case in cases for name in case["offsets"])],
    )


def example(forecasters: Mapping[Case, FittedMethod]) -> pd.DataFrame:
    """The table that gives the newest forecasts: a row a case, empty in the predictors it does not use."""
    return pd.DataFrame(
        dict(zip(KEYS, case, strict=True)) | one.newest.iloc[0].to_dict() for case, one in forecasters.items()
    )


def requirements(modules: Iterable[str]) -> list[str]:
    """Pins of the libraries that provide these modules.

    Steadycast is left out, and so is anything installed from a folder or a repository: MLflow would ask a
    public index for whatever has that name.
    """
    providers = metadata.packages_distributions()
    names = {name for module in modules for name in providers.get(module.partition(".")[0], [])}
    pins = {
        f"{library.name}=={library.version}"
        for library in map(metadata.distribution, names - {"steadycast"})
        if not re.search(r'"(dir|vcs)_info"', library.read_text("direct_url.json") or "")
    }
    return sorted(pins, key=str.lower)


def _case(case: Case, fitted: FittedMethod, files: "_StateFiles") -> State:
    members: list[State] = [{"column": "baseline", "weight": 1.0}]
    if (refitted := fitted.refitted) is not None:
        regression = {
            "column": "last",
            "predictors": fitted.predictors,
            "means": refitted.sample.means,
            "scale": refitted.scale,
            "factor": fitted.factor,
            "limits": asdict(refitted.limits) if refitted.limits else None,
        }
        members += [regression | {"estimator": _estimator(one, files)} for one in refitted.models]
        members = [one | {"weight": weight} for one, weight in zip(members, fitted.weights, strict=True)]
    return dict(zip(KEYS, case, strict=True)) | {
        "members": members,
        "floor": fitted.floor if math.isfinite(fitted.floor) else None,
        "offsets": dict(zip(("lower", "upper"), fitted.offsets, strict=True)),
    }


def _add_quantiles(cases: Mapping[Case, State], result: ForecastResult) -> None:
    """Like a bound, each quantile keeps the distance from the forecast that it had at the newest origin."""
    if result.quantiles.empty:
        return
    forecasts = result.forecasts.groupby(KEYS)["forecast"].last().to_dict()
    for (*case, level), value in result.quantiles.groupby([*KEYS, "quantile"])["value"].last().items():
        cases[tuple(case)]["offsets"][wide_name("quantile", level)] = value - forecasts[tuple(case)]


def _estimator(model: Any, files: "_StateFiles") -> State:
    """The kind follows the class that defines ``predict_clean``, so a subclass never gets a wrong formula."""
    from steadycast.models.median_ridge import FARTHEST
    from steadycast.solvers.lssvr_data import FAR

    is_ours = type(model).__module__.startswith("steadycast.")
    match type(model).predict_clean.__qualname__.partition(".")[0] if is_ours else None:
        case "LinearRegressor":
            return {"kind": "linear", "coef": model.coef_, "intercept": model.intercept_}
        case "VIFRegression":
            pairs = {"centre": model.mean_, "pairs": model.pairs_, "pair_coef": model.pair_coef_}
            return {"kind": "interactions", "coef": model.coef_, "intercept": model.intercept_} | pairs
        case "MedianRidge":
            scaling = {"centre": model.mean_, "spread": model.scale_, "cap": FARTHEST}
            return {"kind": "capped_linear", "coef": model.solution_} | scaling
        case "LSSVR":
            return {
                "kind": "kernel",
                **asdict(model._scale),
                "clip": (0, 1) if model.safeguards else (-FAR, FAR),
                "stretch": model._stretch,
                "points": model._points,
                "width": model.width_,
                "dual_coef": model.dual_coef_,
                "intercept": model.intercept_,
            }
        case "BoostedTrees":
            scaling = {"centre": model.centre_, "unit": model.unit_, "spread": model.spread_}
            return {"kind": "trees", "booster": files.add_booster(model.booster_)} | scaling
        case "Member":
            inner = _estimator(model.model, files) if model.model else None
            reading = {"columns": model.columns, "anchor": model.anchor, "shift": model.shift}
            return {"kind": "member", "estimator": inner} | reading
        case "Imported":
            return _estimator(model.regressor_, files)
    return {"kind": "pickled", "regressor": files.add_pickle(model)}


class _StateFiles:
    """The folder of a model's state, and the ``modules`` that reading it will import."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self.modules = set(ALWAYS_IMPORTED)
        self._folder, self._files = folder, 0
        self._arrays: dict[str, Any] = {}

    def add_booster(self, booster: Any) -> State:
        self.modules.add("lightgbm")
        return {"$lightgbm": self._write("trees-{}.txt", booster.model_to_string().encode())}

    def add_pickle(self, regressor: object) -> State:
        pickler = _RecordingPickler(stream := io.BytesIO())
        pickler.modules = self.modules
        try:
            pickler.dump(regressor)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise pickle.PicklingError(f"{type(regressor).__name__} cannot be pickled ({error})") from None
        return {"$pickle": self._write("regressor-{}.pickle", stream.getvalue())}

    def finish(self, state: State) -> None:
        text = json.dumps(self._plain(state), indent=1, ensure_ascii=False, allow_nan=False)
        (self._folder / "state.json").write_text(text, encoding="utf-8")
        np.savez(self._folder / "arrays.npz", allow_pickle=False, **self._arrays)

    def _write(self, pattern: str, content: bytes) -> str:
        self._files += 1
        (self._folder / (name := pattern.format(self._files))).write_bytes(content)
        return name

    def _plain(self, value: Any) -> Any:
        """Set aside what JSON cannot hold: arrays, and numbers that are not finite."""
        if isinstance(value, dict):
            return {name: self._plain(one) for name, one in value.items()}
        if isinstance(value, list | tuple):
            return [self._plain(one) for one in value]
        if isinstance(value, np.ndarray) or (isinstance(value, float) and not math.isfinite(value)):
            self._arrays[name := str(len(self._arrays))] = value
            return {"$array": name}
        return value.item() if isinstance(value, np.generic) else value


class _RecordingPickler(pickle.Pickler):
    """Adds to ``modules`` the module of each function, class and base class that a pickle refers to."""

    modules: set[str]

    def reducer_override(self, value: Any) -> Any:
        for named in value.__mro__ if isinstance(value, type) else [value]:
            if callable(named) and isinstance(module := getattr(named, "__module__", None), str):
                self.modules.add(module)
        return NotImplemented  # pickle it in the usual way
