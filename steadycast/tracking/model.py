"""The code of a logged model: it forecasts from fitted state in plain files.

A copy of this script is logged with every model, and runs where Steadycast is not installed. So it must
import nothing from Steadycast. ``docs/mlflow.md`` describes the state.
"""

import json
import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from mlflow.models import set_model
from mlflow.pyfunc.model import PythonModel

FORMAT = 2
KEYS = ["target", "method", "horizon"]
KERNEL_ROWS = 1_024  # rows predicted at a time, which bounds the kernel matrix

State = dict[str, Any]
Array = np.typing.NDArray[np.float64]


def read_cases(folder: Path) -> list[State]:
    """The cases in ``state.json``, with each reference to another file replaced by what it names."""
    text = (folder / "state.json").read_text(encoding="utf-8")
    if (head := json.loads(text))["format"] != FORMAT:
        raise ValueError(f"this state is in format {head['format']}; use the script that was logged with it")

    def resolve(value: State) -> Any:
        if "$array" in value:
            return arrays[value["$array"]]
        if "$lightgbm" in value:
            import lightgbm

            return lightgbm.Booster(model_str=(folder / value["$lightgbm"]).read_text(encoding="utf-8"))
        if "$pickle" in value:
            return pickle.loads((folder / value["$pickle"]).read_bytes())
        return value

    with np.load(folder / "arrays.npz") as arrays:
        return list(json.loads(text, object_hook=resolve)["cases"])


def forecast_table(cases: list[State], table: pd.DataFrame) -> pd.DataFrame:
    """Forecast each row with the case that its ``target``, ``method`` and ``horizon`` name."""
    by_key = {tuple(case[name] for name in KEYS): case for case in cases}
    parts = []
    for key, rows in table.reset_index(drop=True).groupby(KEYS, sort=False, dropna=False):
        if key not in by_key:
            raise ValueError(f"this model has no forecaster for {key}; its input example lists them")
        read = [
            name for one in by_key[key]["members"] for name in (one["column"], *one.get("predictors", ()))
        ]
        if missing := [name for name in dict.fromkeys(read) if name not in rows]:
            raise ValueError(f"{key} needs the columns {', '.join(missing)}; see the input example")
        parts.append(rows[KEYS].assign(**_forecast_case(by_key[key], rows)))
    return pd.concat(parts).sort_index().set_axis(table.index)


def _forecast_case(case: State, rows: pd.DataFrame) -> dict[str, Array]:
    """The blend of the members, and a column for each offset from it."""
    members = np.array([_forecast_member(member, rows) for member in case["members"]])
    floor = -np.inf if case["floor"] is None else case["floor"]
    forecast = members[0]
    if len(members) > 1:
        # The first member is the baseline, which takes over on a row where another has no forecast.
        members = np.maximum(np.where(np.isfinite(members[1:]).all(axis=0), members, members[0]), floor)
        weights = np.array([[member["weight"]] for member in case["members"]])
        # Steps from the baseline are summed, so that the blend is exact where no member moves.
        blend = members[0] + (weights[1:] * (members[1:] - members[0])).sum(axis=0)
        forecast = members[-1] if weights[-1, 0] == 1 else blend
    return {"forecast": forecast} | {
        name: np.maximum(forecast + offset, -np.inf if name == "upper" else floor)
        for name, offset in case["offsets"].items()
    }


def _forecast_member(member: State, rows: pd.DataFrame) -> Array:
    """A member is an input column as it is, or a regression that starts from that column."""
    start: Array = rows[member["column"]].to_numpy(np.float64)
    if "estimator" not in member:
        return start
    X = rows[member["predictors"]].to_numpy(np.float64)
    X = np.ascontiguousarray(np.where(np.isfinite(X), X, member["means"]))
    start, limits = start * member["factor"], member["limits"]
    forecast = estimate(member["estimator"], np.clip(X, limits["low"], limits["high"]) if limits else X)
    if member["scale"] == "change":
        forecast = start + forecast
    elif member["scale"] == "log_change":
        with np.errstate(over="ignore"):
            forecast = np.where(start > 0, start, np.nan) * np.exp(forecast)
    if limits:
        move = limits["move"] * np.maximum(np.abs(start) / limits["level"], 1)
        forecast = np.clip(forecast, start - move, start + move)
    return np.asarray(forecast / member["factor"])


def estimate(fit: State, X: Array) -> Array:
    """One estimator's prediction for each row of ``X``, on the scale that it was fitted on."""
    match fit["kind"]:
        case "linear":
            values = (X * fit["coef"]).sum(axis=1) + fit["intercept"]
        case "interactions":
            centred, (first, second) = X - fit["centre"], fit["pairs"].T
            products = centred.take(first, axis=1) * centred.take(second, axis=1)
            values = estimate(fit | {"kind": "linear"}, X) + (products * fit["pair_coef"]).sum(axis=1)
        case "capped_linear":  # the last coefficient is the intercept
            capped = np.clip((X - fit["centre"]) / fit["spread"], -fit["cap"], fit["cap"])
            values = (np.column_stack([capped, np.ones(len(X))]) * fit["coef"]).sum(axis=1)
        case "kernel":
            blocks = np.split(X, range(KERNEL_ROWS, len(X), KERNEL_ROWS))
            values = np.concatenate([_kernel_sum(fit, block) for block in blocks]) + fit["intercept"]
        case "trees":
            values = fit["centre"] + fit["unit"] * fit["booster"].predict(X / fit["spread"], num_threads=1)
        case "member":  # It reads some columns, and may have learnt the distance from an anchor among them.
            own = X[:, fit["columns"]].copy(order="C")
            anchor = np.zeros(len(X)) if fit["anchor"] is None else X[:, fit["anchor"]]
            own = own if fit["shift"] is None else own + anchor[:, None] * fit["shift"]
            values = anchor + (estimate(fit["estimator"], own) if fit["estimator"] else 0.0)
        case "pickled":
            values = fit["regressor"].predict(X)
        case unknown:
            raise ValueError(f'this script has no estimator of the kind "{unknown}"')
    return np.asarray(values, dtype=np.float64).ravel()


def _kernel_sum(fit: State, X: Array) -> Array:
    """LSSVR's RBF kernel. Inputs are halved before scaling, as in the fit, so that no range overflows."""
    from scipy.spatial.distance import cdist

    with np.errstate(over="ignore"):
        points = np.clip((X / 2 - fit["low"]) / fit["span"], *fit["clip"]) * fit["stretch"]
    kernel = np.exp(-cdist(points, fit["points"], "sqeuclidean") / fit["width"] / fit["width"])
    return np.asarray((kernel * fit["dual_coef"]).sum(axis=1))


class ForecastModel(PythonModel):
    """What ``mlflow.pyfunc.load_model`` wraps."""

    def load_context(self, context: Any) -> None:
        self.cases = read_cases(Path(context.artifacts["state"]))

    def predict(self, context: Any, model_input: pd.DataFrame, params: State | None = None) -> pd.DataFrame:
        return forecast_table(self.cases, model_input)


if not __package__:  # MLflow is running the logged copy
    set_model(ForecastModel())
