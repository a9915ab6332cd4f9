"""Tables, notes and progress in the terminal. Users' text is shown as typed, never as markup."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from steadycast.datasets.table import Note
from steadycast.reporting.verdict import LISTED, findings
from steadycast.text import printable

SHOWN_NOTES = 12
UNLIMITED = 10_000
VERDICT_STYLES = {"beats naive": "bold green", "worse": "red", "baseline": "dim"}
Format = Callable[[Any], str | Text]


def console(*, stderr: bool = False) -> Console:
    """Lines are never wrapped or cut in a pipe or a log."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else UNLIMITED
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def say(message: str, style: str = "") -> None:
    console().print(Text(printable(message), style), soft_wrap=True)


def warn(message: str) -> None:
    console(stderr=True).print(Text.assemble(("Warning: ", "yellow"), printable(message)), soft_wrap=True)


def print_notes(notes: Iterable[Note]) -> None:
    """Warnings go to standard error. Past a dozen of a kind, the rest are only counted."""
    listed = list(notes)
    for warning, show in ((False, lambda text: say(f"Note: {text}", "dim")), (True, warn)):
        messages = [note.message for note in listed if note.warning == warning]
        for message in messages[:SHOWN_NOTES]:
            show(message)
        if len(messages) > SHOWN_NOTES:
            show(f"and {len(messages) - SHOWN_NOTES:,} more, which a backtest's report lists")


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield what advances a bar. The bar shows only in a terminal, and goes when the work is done."""
    screen = console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bar:
        task = bar.add_task(printable(label), total=total)
        yield lambda amount: bar.advance(task, amount)


def number(spec: str) -> Format:
    """A format that shows a missing figure as a dash, and a vast one briefly."""
    return lambda value: (
        "-" if math.isnan(value) else f"{value:.1e}" if abs(value) >= 1e9 else f"{value:{spec}}"
    )


def figure(value: float) -> str | Text:
    """A value in the data's units, to about five digits."""
    return number(",.0f" if abs(value) >= 1e5 else "#.5g")(value)


def moment(value: pd.Timestamp) -> str:
    return "-" if pd.isna(value) else f"{value:%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def print_table(title: str, frame: pd.DataFrame, columns: Mapping[str, tuple[str, Format]]) -> None:
    """``columns`` gives the heading and the format of each column to show. Numbers align right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, (heading, _) in columns.items():
        numeric = pd.api.types.is_numeric_dtype(frame[name])
        table.add_column(
            Text(heading), justify="right" if numeric else "left", overflow="fold", no_wrap=numeric
        )
    for values in frame[list(columns)].itertuples(index=False):
        cells = (show(value) for value, (_, show) in zip(values, columns.values(), strict=True))
        table.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in cells))
    say("")
    say(title, "bold")
    console().print(table)


def print_metrics(metrics: pd.DataFrame) -> None:
    """The comparison of methods, ending in the verdict."""
    cases = metrics.groupby(["target", "horizon"], sort=False)
    if cases.ngroups > LISTED:
        _print_summary(metrics)
    for (target, horizon), rows in cases if cases.ngroups <= LISTED else ():
        columns: dict[str, tuple[str, Format]] = {
            "method": ("method", str),
            "da": ("DA", number(".1%")),
            "mape": ("MAPE", number(".3%")),
            "mae": ("MAE", figure),
            "rel_mae": ("MAE/naive", number(".3f")),
            "coverage": ("coverage", number(".1%")),
            "predictors": ("kept", number(".1f")),
        }
        if rows["fallbacks"].any():
            columns["fallbacks"] = "failed", str
        columns["verdict"] = "verdict", lambda verdict: Text(verdict, VERDICT_STYLES.get(verdict, ""))
        base = number(".1%")(rows["base_rate"].iloc[0])
        print_table(
            f"{target}, {horizon} ahead: {rows['n'].iloc[0]:,} forecasts, DA base rate {base}", rows, columns
        )
    say("")
    if (metrics["empty_refits"] > metrics["refits"] / 10).any():
        say("Where nothing is kept the forecast is naive, and DA counts that as a miss.", "dim")
    for sentence in findings(metrics):
        say(sentence, "bold")


def _print_summary(metrics: pd.DataFrame) -> None:
    groups = metrics.assign(
        won=metrics["verdict"] == "beats naive", lost=metrics["verdict"] == "worse"
    ).groupby(["horizon", "method"], sort=False)
    summary = (
        groups[["da", "mape", "rel_mae", "coverage"]]
        .median()
        .join(groups[["won", "lost", "fallbacks"]].sum())
    )
    columns: dict[str, tuple[str, Format]] = {
        "method": ("method", str),
        "horizon": ("ahead", str),
        "da": ("DA", number(".1%")),
        "mape": ("MAPE", number(".3%")),
        "rel_mae": ("MAE/naive", number(".3f")),
        "coverage": ("coverage", number(".1%")),
        "fallbacks": ("failed", str),
        "won": ("better", str),
        "lost": ("worse", str),
    }
    title = f"Medians over {metrics['target'].nunique():,} targets, and on how many each verdict fell"
    print_table(title, summary.reset_index(), columns)
