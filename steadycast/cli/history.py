"""``steadycast history``."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
from rich.text import Text

from steadycast.errors import InputError, suggestion
from steadycast.ledger.entries import Ledger
from steadycast.ledger.record import Record
from steadycast.ledger.reference import CASE
from steadycast.reporting.outputs import write_csv
from steadycast.reporting.terminal import DETAILS, SCORES, Format, figure, moment, number, print_table, say
from steadycast.study import Study
from steadycast.walkforward.scores import accuracy, direction_calls, interval_quality, relative_error

SHOWN = 40


def run(study: Path, *, to: Path | None, record: str | None = None) -> None:
    loaded = Study.load(study)
    ledger = Ledger.of(loaded)
    records = ledger.records()
    if record and record != ledger.record.id:
        ledger = replace(ledger, record=_chosen(records, record))
    table = ledger.table()
    if to:
        write_csv(to, table)
    if table.empty:
        say(f"{loaded.name} has no forecasts under its present settings; steadycast forecast issues them.")
    else:
        print_forecasts(f"Ledger of {loaded.name}, record {ledger.record.id}", table)
        _print_scores(table, loaded.level)
    _print_others(records[records["id"] != ledger.record.id], ledger.record)
    if to:
        say(f"Written to {to}")


def print_forecasts(title: str, table: pd.DataFrame) -> None:
    """The newest rows of a ledger's table."""
    columns: dict[str, tuple[str, Format]] = {
        "target": ("target", str),
        "method": ("method", str),
        "origin": ("origin", moment),
        "time": ("time", moment),
        "horizon": ("ahead", str),
    }
    known = ["actual"] if table["actual"].notna().any() else []
    columns |= {name: (name, figure) for name in ("last", "forecast", "lower", "upper", *known)}
    if table["late"].any():
        columns["late"] = "issued", lambda late: "late" if late else ""
    if table["fallback"].any():
        columns["fallback"] = "fallback", lambda fallback: Text("naive" if fallback else "", "red")
    if table["target"].nunique() == 1:
        title = f"{title}: {table['target'].iloc[0]}"
        del columns["target"]
    print_table(title, table.sort_values("origin", kind="stable").tail(SHOWN), columns)
    if len(table) > SHOWN:
        say(f"These are the newest {SHOWN} of {len(table):,}; steadycast history --to FILE.csv writes all.")


def _chosen(records: pd.DataFrame, wanted: str) -> Record:
    settings = dict(zip(records["id"], records["settings"], strict=True))
    if wanted not in settings:
        hint = suggestion(wanted, settings) if settings else "it has no forecasts yet"
        raise InputError(f'--record: the ledger has no record "{wanted}"; {hint}')
    return Record(wanted, settings[wanted])


def _print_scores(table: pd.DataFrame, level: float) -> None:
    scores = []
    for case, rows in table.dropna(subset="actual").groupby(CASE, sort=False):
        actual, last, forecast, lower, upper = (
            rows[["actual", "last", "forecast", "lower", "upper"]].to_numpy().T
        )
        score = accuracy(actual, last, forecast) | interval_quality(actual, lower, upper, level)
        score |= direction_calls(actual, last, forecast) | {"fallbacks": rows["fallback"].sum()}
        scores.append(dict(zip(CASE, case, strict=True)) | score | _against_simple(rows))
    if not scores:
        return
    frame = pd.DataFrame(scores[:SHOWN])
    columns: dict[str, tuple[str, Format]] = {
        "target": ("target", str),
        "method": ("method", str),
        "horizon": ("ahead", str),
        "n": ("n", number(",")),
        **{name: SCORES[name] for name in ("call_rate", "da_calls", "mape", "coverage", "rel_mae")},
        "rel_mae_simple": SCORES["rel_mae_simple"],
        "simple": ("simple rule", str),
    }
    if fallbacks := frame["fallbacks"].any():
        columns["fallbacks"] = "failed", str
    title = "Live scores" + (f", the first {SHOWN} of {len(scores):,}" if len(scores) > SHOWN else "")
    print_table(title, frame, columns, [*DETAILS, "n"])
    if fallbacks:
        say(
            "Where a method failed, the scores count the naive forecast that stood in for it.",
            "red",
        )


def _against_simple(rows: pd.DataFrame) -> dict[str, object]:
    """Only on the rows that hold a simple forecast: those of a ledger in format 1 do not."""
    rows = rows.dropna(subset="simple_forecast")
    ratio = relative_error(*rows[["actual", "forecast", "simple_forecast"]].to_numpy().T)
    return {"rel_mae_simple": ratio, "simple": rows["simple"].mode().iloc[0] if len(rows) else "-"}


def _print_others(others: pd.DataFrame, shown: Record) -> None:
    if others.empty:
        return

    def differences(settings: str) -> str:
        ours, theirs = json.loads(shown.settings), json.loads(settings)
        return ", ".join(key for key in sorted(ours | theirs) if ours.get(key) != theirs.get(key))

    columns: dict[str, tuple[str, Format]] = {
        "id": ("record", str),
        "forecasts": ("forecasts", number(",")),
        "issued": ("last issued (UTC)", moment),
        "settings": ("differs in", differences),
    }
    print_table("Records under other settings; --record ID shows or writes one", others, columns)
