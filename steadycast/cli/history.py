"""``steadycast history``."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd

from steadycast.errors import InputError, suggestion
from steadycast.ledger.database import DISTRIBUTION
from steadycast.ledger.entries import Ledger
from steadycast.ledger.record import Record
from steadycast.ledger.reference import CASE
from steadycast.reporting.forecast_tables import forecast_columns
from steadycast.reporting.outlook import live_scores, wide_columns, widened, without_naive
from steadycast.reporting.outputs import write_csv
from steadycast.reporting.terminal import (
    SCORES,
    Format,
    moment,
    number,
    optional_scores,
    print_in_parts,
    print_table,
    say,
)
from steadycast.reporting.verdict import is_long_path, path_label
from steadycast.study import Study

SHOWN = 24
SHOWN_SCORES = 40


def run(study: Path, *, to: Path | None, record: str | None = None) -> None:
    loaded = Study.load(study)
    ledger = Ledger.of(loaded)
    records = ledger.records()
    if record and record != ledger.record.id:
        ledger = replace(ledger, record=_chosen(records, record))
    table = widened(ledger.table(), {name: ledger.distribution(name) for name in DISTRIBUTION})
    if to:
        write_csv(to, table)
    if table.empty:
        say(f"{loaded.name} has no forecasts under its present settings; steadycast forecast issues them.")
    else:
        shown = without_naive(table)
        of = "".join(
            f", {shown[name].iloc[0]}" for name in ("target", "method") if shown[name].nunique() == 1
        )
        say(f"Ledger of {loaded.name}, record {ledger.record.id}{of}", "bold")
        _print_forecasts(
            table, json.loads(ledger.record.settings).get("level", Study.model_fields["level"].default)
        )
        _print_scores(table)
    _print_others(records[records["id"] != ledger.record.id], ledger.record)
    if to:
        say(f"Written to {to}")


def _print_forecasts(table: pd.DataFrame, level: float) -> None:
    """The newest forecasts that have an outcome, and the newest that wait for one. No quantiles are shown."""
    rows = without_naive(table).drop(columns=list(wide_columns(table, "quantile")))
    rows = rows.sort_values("origin", kind="stable")
    known, waiting = rows[rows["actual"].notna()], rows[rows["actual"].isna()]
    # A path is never cut at its start: of the newest origin, it is the first steps that are shown.
    waiting = waiting.sort_values("origin", ascending=False, kind="stable").head(SHOWN)
    shown = {
        "With an outcome": known.tail(SHOWN),
        "With no outcome yet": waiting.sort_values("origin", kind="stable"),
    }
    named = [name for name in ("target", "method") if rows[name].nunique() > 1]
    for (title, part), total in zip(shown.items(), (len(known), len(rows) - len(known)), strict=True):
        if len(part):
            share = f": {len(part)} of {total:,}, from the newest origins" if total > len(part) else ""
            columns = forecast_columns(part, level, named)
            print_in_parts(title + share, part, columns, [*named, "time", "horizon"])
    if len(rows) > sum(map(len, shown.values())):
        say("steadycast history STUDY --to FILE.csv writes them all.", "dim")


def _chosen(records: pd.DataFrame, wanted: str) -> Record:
    settings = dict(zip(records["id"], records["settings"], strict=True))
    if wanted not in settings:
        hint = suggestion(wanted, settings) if settings else "it has no forecasts yet"
        raise InputError(f'--record: the ledger has no record "{wanted}"; {hint}')
    return Record(wanted, settings[wanted])


def _print_scores(table: pd.DataFrame) -> None:
    whole = is_long_path(table)
    scores = live_scores(table, ["target", "method"] if whole else CASE)
    if scores.empty:
        return
    columns: dict[str, tuple[str, Format]] = {
        "target": ("target", str),
        "method": ("method", str),
        **({} if whole else {"horizon": ("ahead", str)}),
        "n": ("n", number(",")),
        **{name: SCORES[name] for name in ("call_rate", "da_calls", "mape", "coverage", "rel_mae")},
        "rel_mae_simple": SCORES["rel_mae_simple"],
        "simple": ("simple rule", str),
        **optional_scores(scores),
    }
    title = "Live scores" + (f", {path_label(table['horizon'])}" if whole else "")
    title += f", the first {SHOWN_SCORES} of {len(scores):,}" if len(scores) > SHOWN_SCORES else ""
    print_in_parts(title, scores.head(SHOWN_SCORES), columns, CASE)
    if scores["fallbacks"].any():
        say("Where a method failed, the scores count the naive forecast that stood in for it.", "red")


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
