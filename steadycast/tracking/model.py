"""The fitted forecasters of all targets, methods and horizons, as one MLflow model.

Logged models name this module as their loader, so it must keep its name.
"""

import hashlib
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from steadycast.errors import InputError
from steadycast.results import Case, ForecastResult
from steadycast.tracking.entries import Model
from steadycast.tracking.layout import KEYS
from steadycast.tracking.requirements import requirements
from steadycast.version import __version__
from steadycast.walkforward.fitted import FittedMethod

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Forecasters:
    """Sends each row of a table to the forecaster that its ``target``, ``method`` and ``horizon`` name."""

    by_case: Mapping[Case, FittedMethod]

    def predict(self, table: pd.DataFrame) -> pd.DataFrame:
        """Each row's case, ``forecast``, ``lower`` and ``upper``, in the rows' order."""
        parts = []
        for case, rows in table.reset_index(drop=True).groupby(KEYS, sort=False, dropna=False):
            if case not in self.by_case:
                raise InputError(f"this model has no forecaster for {case}; its input example lists them")
            if missing := [name for name in self.by_case[case].newest if name not in rows]:
                raise InputError(f"{case} needs the columns {', '.join(missing)}; see the input example")
            parts.append(rows[KEYS].join(self.by_case[case].predict(rows)))
        return pd.concat(parts).sort_index().set_axis(table.index)


def describe(result: ForecastResult) -> Model:
    """The key comes from the newest forecasts, so the same fit at the same origin is logged once."""
    newest = result.forecasts.groupby(KEYS, sort=False).tail(1).drop(columns="actual")
    return Model(
        key=hashlib.sha256(newest.to_csv(index=False).encode()).hexdigest()[:16],
        params={"origin": str(newest["origin"].max()), "version": __version__},
        requirements=requirements([_without_rows(one) for one in result.forecasters.values()]),
    )


def example(forecasters: Mapping[Case, FittedMethod]) -> pd.DataFrame:
    """The table that gives the newest forecasts: a row a case, empty in the predictors it does not use."""
    rows = [
        dict(zip(KEYS, case, strict=True)) | one.newest.iloc[0].to_dict() for case, one in forecasters.items()
    ]
    return pd.DataFrame(rows)


def dump(forecasters: Mapping[Case, FittedMethod], file: Path) -> None:
    """The version is a pickle of its own, so that it can be read whatever follows."""
    with file.open("wb") as stream:
        pickle.dump((FORMAT_VERSION, __version__), stream)
        pickle.dump({case: _without_rows(one) for case, one in forecasters.items()}, stream)


class _Renaming(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> object:
        if module == "steadycast.walkforward.forecaster":
            return FittedMethod
        return super().find_class(module, name)


def _load_pyfunc(path: str) -> Forecasters:
    """What ``mlflow.pyfunc.load_model`` calls."""
    with Path(path).open("rb") as stream:
        found, written_by = pickle.load(stream)
        if found != FORMAT_VERSION:
            raise InputError(f"this model is in format {found}; load it with Steadycast {written_by}")
        return Forecasters(_Renaming(stream).load())


def _without_rows(forecaster: FittedMethod) -> FittedMethod:
    """A forecast needs only the training rows' means."""
    if (refitted := forecaster.refitted) is None:
        return forecaster
    sample = replace(refitted.sample, X=refitted.sample.X[:0], y=refitted.sample.y[:0])
    return replace(forecaster, refitted=replace(refitted, sample=sample))
