"""An explanation's coefficients and Granger tests as the charts need them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats
from steadycast.reporting.report.packing import Rounded, wall_clock

MOST_COEFFICIENTS = 25
MOST_INPUTS = 20


@dataclass(frozen=True)
class Coefficients:
    """The largest of ``total`` coefficients, by their product with the predictor's ``spread``."""

    total: int
    origin: float
    transform: str
    names: list[str]
    coefficient: Floats
    lower: Floats
    upper: Floats
    spread: Floats


@dataclass(frozen=True)
class Granger:
    """The most telling of ``total`` inputs: ``overall`` is (inputs,), and ``windows`` is (inputs, times)."""

    total: int
    lags: int
    names: list[str]
    overall: Floats
    time: Floats
    windows: Rounded


def coefficients(table: pd.DataFrame) -> Coefficients:
    """From one track's rows of ``Explanation.coefficients``."""
    effect = (table["coefficient"] * table["spread"]).abs().to_numpy(np.float64)
    rows = table.iloc[np.argsort(-effect, kind="stable")[:MOST_COEFFICIENTS]]
    figures = (rows[name].to_numpy(np.float64) for name in ("coefficient", "lower", "upper", "spread"))
    origin = float(wall_clock(pd.to_datetime(rows["origin"]))[0])
    return Coefficients(len(table), origin, rows["transform"].iloc[0], list(rows["predictor"]), *figures)


def granger(whole: pd.DataFrame, windows: pd.DataFrame) -> Granger:
    """From one target's rows of ``Explanation.granger`` and ``Explanation.granger_windows``."""
    rows = whole.sort_values("p_value", kind="stable").head(MOST_INPUTS)
    # Where targets differ in zone, the column holds objects; within one target it has a single zone.
    windows = windows.assign(origin=pd.to_datetime(windows["origin"]))
    grid = windows.pivot(index="origin", columns="input", values="p_value").reindex(columns=rows["input"])
    return Granger(
        total=len(whole),
        lags=int(rows["lags"].iloc[0]),
        names=list(rows["input"]),
        overall=rows["p_adjusted"].to_numpy(np.float64),
        time=wall_clock(grid.index.to_series()),
        windows=Rounded(grid.to_numpy(np.float64).T, -4),
    )
