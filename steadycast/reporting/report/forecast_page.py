"""Fills the template of ``forecast.html``."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats
from steadycast.reporting.forecast_tables import forecast_columns
from steadycast.reporting.outlook import Outlook, wide_columns
from steadycast.reporting.report.packing import pack, wall_clock
from steadycast.reporting.report.page import STYLES, environment, joined
from steadycast.reporting.report.series import VALUES
from steadycast.reporting.verdict import path_label
from steadycast.study import Study
from steadycast.version import __version__

SCRIPTS = ("unpack", "wording", "elements", "scales", "plot", "over_time", "fan", "outlook")
MOST_PATHS, MOST_CELLS = 200, 100_000
EARLIER, EARLIER_EACH = 120_000, 10_000  # the earlier forecasts that all paths share, and the most for one


@dataclass(frozen=True)
class PathView:
    """One method's forecast of one target: its sentences, its table as text, and its charts' data."""

    outlook: Outlook
    method: str
    headings: list[str]
    rows: list[list[str]]
    packed: str


def render_forecast(study: Study, outlooks: Sequence[Outlook], watched: str, warnings: Sequence[str]) -> str:
    """The whole page: styles, scripts and data included, and nothing fetched."""
    paths = [(outlook, method) for outlook in outlooks for method in outlook.methods]
    cells = len(study.horizons) * (len(VALUES) + len(study.quantiles) + len(study.thresholds))
    shown = paths[: int(np.clip(MOST_CELLS // cells, 1, MOST_PATHS))]
    return (
        environment()
        .get_template("forecast.html")
        .render(
            kind="forecast",
            study=study,
            version=__version__,
            ahead=path_label(study.horizons),
            views=[_view(*path, min(EARLIER // len(shown), EARLIER_EACH)) for path in shown],
            path_count=len(paths),
            watched=watched,
            warnings=warnings,
            styles=joined("styles", STYLES, "css"),
            scripts=joined("scripts", SCRIPTS, "js"),
        )
    )


def _view(outlook: Outlook, method: str, room: int) -> PathView:
    path, ledger = outlook.path(method), outlook.ledger
    earlier = ledger[(ledger["method"] == method) & (ledger["origin"] < ledger["origin"].max())]
    charts = {
        "level": outlook.study.level,
        "past": {
            "time": wall_clock(outlook.past.index.to_series()),
            "actual": outlook.past.to_numpy(np.float64),
        },
        "path": _arrays(path),
        **{
            f"{key}s": [
                {"at": at, "values": path[name].to_numpy(np.float64)}
                for name, at in wide_columns(path, key).items()
            ]
            for key in ("quantile", "threshold")
        },
        "earlier": _arrays(earlier.tail(room)) | {"origin": wall_clock(earlier["origin"].tail(room))},
        "cut": len(earlier) > room,
    }
    columns = forecast_columns(path, outlook.study.level)
    rows = [[str(show(row[name])) for name, (_, show) in columns.items()] for row in path.to_dict("records")]
    return PathView(outlook, method, [heading for heading, _ in columns.values()], rows, pack(charts))


def _arrays(rows: pd.DataFrame) -> dict[str, Floats]:
    return {"time": wall_clock(rows["time"])} | {
        name: rows[name].to_numpy(np.float64) for name in ("horizon", *VALUES)
    }
