"""Forecasts as tables of text: the path, its interval, its probabilities and its quantiles."""

import math
from collections.abc import Sequence

import pandas as pd
from rich.text import Text

from steadycast.reporting.outlook import Outlook, wide_columns, without_naive
from steadycast.reporting.terminal import Format, chance, figure, moments, number, print_in_parts, say
from steadycast.reporting.verdict import LISTED

MOST_DECIMALS = 8
JOINT_ROWS = 12  # up to so many forecasts of a target share one table


def forecast_columns(
    rows: pd.DataFrame, level: float, named: Sequence[str] = ()
) -> dict[str, tuple[str, Format]]:
    """The heading and the format of each column to show, starting with the ``named`` ones."""
    value, tail = _values(rows), 50 * (1 - level)
    columns: dict[str, tuple[str, Format]] = {name: (name, str) for name in named}
    columns |= {
        "time": ("time", moments(rows["time"])),
        "horizon": ("ahead", str),
        "forecast": ("forecast", value),
    }
    if rows["actual"].notna().any():
        columns["actual"] = "actual", value
    columns |= {"lower": (f"low {tail:.4g}%", value), "upper": (f"high {100 - tail:.4g}%", value)}
    for name, threshold in wide_columns(rows, "threshold").items():
        columns[name] = f"P(>{threshold:.10g})", chance
    if rows["late"].any():
        columns["late"] = "issued", lambda late: "late" if late else ""
    if rows["fallback"].any():
        columns["fallback"] = "fallback", lambda fallback: Text("naive" if fallback else "", "red")
    return columns | {
        name: (f"q{100 * at:.6g}", value) for name, at in wide_columns(rows, "quantile").items()
    }


def print_outlooks(outlooks: Sequence[Outlook]) -> None:
    """For each target, the first method's whole path, and then the other methods' forecasts."""
    for outlook in outlooks[:LISTED]:
        first, *others = outlook.methods
        joint = bool(others) and len(without_naive(outlook.issued)) <= JOINT_ROWS
        rows = pd.concat(map(outlook.path, outlook.methods)) if joint else outlook.path(first)
        columns = forecast_columns(rows, outlook.study.level, ["method"] if joint else [])
        title = f"{outlook.target}{'' if joint else f' by {first}'}, from {outlook.start}"
        first_quantile = next(iter(wide_columns(rows, "quantile")), "")
        print_in_parts(title, rows, columns, ["method", "time", "horizon"], apart=first_quantile)
        say("")
        for sentence in (*outlook.remarks(first), *outlook.record(first)):
            say(f"{first}: {sentence}" if joint else sentence)
        if others and not joint:
            _print_others(outlook, others, rows, columns)
    if len(outlooks) > LISTED:
        say("")
        say(f"These are the first {LISTED} of {len(outlooks):,} targets; forecast.csv has them all.")


def _print_others(
    outlook: Outlook, methods: Sequence[str], first: pd.DataFrame, shown: dict[str, tuple[str, Format]]
) -> None:
    table, columns = first.set_index("horizon", drop=False), {key: shown[key] for key in ("time", "horizon")}
    for place, method in enumerate(methods):
        table[f"method {place}"] = outlook.path(method).set_index("horizon")["forecast"]
        columns[f"method {place}"] = method, shown["forecast"][1]
    print_in_parts("The other methods' forecasts", table, columns, ["time", "horizon"])


def _values(rows: pd.DataFrame) -> Format:
    """One number of decimals for a target: three digits of its interval's width, and four of its values."""
    sizes = ((rows["upper"] - rows["lower"]).median(), 3), (rows["upper"].abs().max(), 4)
    decimals = max(
        [0, *(digits - 1 - math.floor(math.log10(size)) for size, digits in sizes if 0 < size < math.inf)]
    )
    return figure if decimals > MOST_DECIMALS or rows["target"].nunique() > 1 else number(f",.{decimals}f")
