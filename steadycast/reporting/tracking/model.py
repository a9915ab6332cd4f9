"""Loads logged models of format 1. They name this module as their loader, so it must keep its path.

Format 1 is a pickle of Steadycast's classes as they then were. None of them is imported here: each is read
as a plain ``Saved`` object, and converted to the state of format 2. The attribute names below are therefore
those in the old files, and must not follow a rename.
"""

import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from steadycast.errors import InputError
from steadycast.tracking.model import KEYS, State, estimate, forecast_table

FAR = 1e100  # LSSVR's bound on a scaled input
LINEAR = {"coef": "coef_", "intercept": "intercept_"}
# For each saved class: its kind in format 2, and the attribute that holds each value of that kind.
ESTIMATORS = {
    **dict.fromkeys(
        ("OLS", "Ridge", "Lasso", "RelaxedLasso", "AdaptiveLasso", "ElasticNet", "PCR", "PLS"),
        ("linear", LINEAR),
    ),
    "VIFRegression": (
        "interactions",
        LINEAR | {"centre": "mean_", "pairs": "pairs_", "pair_coef": "pair_coef_"},
    ),
    "MedianRidge": ("capped_linear", {"coef": "solution_", "centre": "mean_", "spread": "scale_"}),
    "LSSVR": (
        "kernel",
        {
            "stretch": "_stretch",
            "points": "_points",
            "width": "width_",
            "dual_coef": "dual_coef_",
            "intercept": "intercept_",
        },
    ),
    "BoostedTrees": (
        "trees",
        {"booster": "booster_", "centre": "centre_", "unit": "unit_", "spread": "spread_"},
    ),
    "Imported": ("pickled", {"regressor": "regressor_"}),
}


class Saved(BaseEstimator):
    """The attributes of a pickled Steadycast object, in a subclass named as its class was.

    A user's own regressor, such as a scikit-learn pipeline, may hold one and call the methods below.
    """

    fit = None  # scikit-learn takes only an object with this attribute for an estimator

    def predict(self, X: Any) -> Any:
        """As a saved regressor."""
        return estimate(_estimator(self), np.ascontiguousarray(X, np.float64))

    def transform(self, X: Any) -> Any:
        """As a saved selector."""
        return np.asarray(X)[:, self.support_]

    def __call__(self, X: Any) -> Any:
        """As the input scaling that a user's subclass of LSSVR holds."""
        return np.clip((X / 2 - self.low) / self.span, -FAR, FAR)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] == "steadycast":
            return type(name, (Saved,), {})
        return super().find_class(module, name)


@dataclass(frozen=True)
class ConvertedModel:
    """A model of format 1, as the cases of format 2."""

    cases: list[State]

    def predict(self, table: pd.DataFrame) -> pd.DataFrame:
        """Each row's case, ``forecast``, ``lower`` and ``upper``, in the rows' order."""
        try:
            return forecast_table(self.cases, table)
        except ValueError as error:
            raise InputError(str(error)) from error


def _load_pyfunc(path: str) -> ConvertedModel:
    """What ``mlflow.pyfunc.load_model`` calls. The file holds two pickles: its version, then its cases."""
    with Path(path).open("rb") as stream:
        found, written_by = pickle.load(stream)
        if found != 1:
            raise InputError(f"this model is in format {found}; load it with Steadycast {written_by}")
        return ConvertedModel([_case(key, saved) for key, saved in _Unpickler(stream).load().items()])


def _case(key: tuple[str, str, int], saved: Saved) -> State:
    members = [{"column": "baseline", "weight": saved.weights[0]}]
    window = saved.refitted
    for number, model in enumerate(window.models if window else (), start=1):
        limits = getattr(window, "limits", None)  # the earliest files have no limits and no factor
        members.append(
            {
                "column": "last",
                "weight": saved.weights[number],
                "estimator": _estimator(model),
                "predictors": list(saved.predictors),
                "means": window.sample.means,
                "scale": window.scale,
                "limits": vars(limits) if limits else None,
                "factor": getattr(saved, "factor", 1.0),
            }
        )
    offsets = {"lower": saved.offsets[0], "upper": saved.offsets[1]}
    return dict(zip(KEYS, key, strict=True), members=members, floor=saved.floor, offsets=offsets)


def _estimator(saved: Saved) -> State:
    kind, attributes = ESTIMATORS[type(saved).__name__]
    state = {"kind": kind} | {name: getattr(saved, attribute) for name, attribute in attributes.items()}
    if kind == "capped_linear":
        state["cap"] = 5.0
    if kind == "kernel":
        state |= vars(saved._scale) | {"clip": (0, 1) if getattr(saved, "safeguards", False) else (-FAR, FAR)}
    return state
