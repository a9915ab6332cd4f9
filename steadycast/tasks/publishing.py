"""What a run leaves in Prefect: its log, an artifact, and an event when live forecasts have degraded."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event

from steadycast.api.backtesting import BacktestRun
from steadycast.api.explaining import ExplainRun
from steadycast.api.forecasting import ForecastRun
from steadycast.api.reading import IngestRun
from steadycast.basics.disk import slug
from steadycast.basics.text import printable
from steadycast.datasets.table import Note
from steadycast.ledger.entries import VALUES
from steadycast.reporting.terminal import SCORES, Format, figure, moment, number
from steadycast.reporting.verdict import findings
from steadycast.study import Study
from steadycast.study.feeds import SourceState
from steadycast.tasks.markdown import SHOWN_ROWS, table, text
from steadycast.tracking import Logged

DEGRADED = "steadycast.forecast.degraded"
SHOWN_SCORES = {name: shown for name, shown in SCORES.items() if name not in ("mae", "predictors")}
FORECAST: dict[str, Format] = {
    "origin": moment,
    "time": moment,
    **dict.fromkeys(VALUES, figure),
    "fallback": lambda fallback: "naive" if fallback else "",
}


def publish_backtest(run: BacktestRun) -> None:
    result = run.result
    _log(result.notes, [*findings(result.metrics), f"Outputs: {run.folder}"], run.logged)
    columns = {
        "n": ("n", number(",")),
        **SHOWN_SCORES,
        "simple": ("simple rule", text),
        "fallbacks": ("failed", str),
    }
    formats = {name: show for name, (_, show) in columns.items()}
    rows = (
        [*_case(m["target"], m["method"], m["horizon"]), *_figures(m, formats)]
        for m in result.metrics.to_dict("records")
    )
    header = "target", "method", "ahead", *(heading for heading, _ in columns.values())
    sections = [*map(text, findings(result.metrics)), table("Scores", header, rows), _sources(result.sources)]
    _artifact("backtest", result.study, sections)


def publish_forecast(run: ForecastRun) -> None:
    alarms = run.watch.alarms
    notes = [*run.notes, *(Note(str(alarm), warning=True) for alarm in alarms)]
    _log(notes, [run.headline, run.watch.summary], run.logged)
    warnings = table("Warnings", ["warning"], ([text(note.message)] for note in notes if note.warning))
    sections = [run.headline, run.watch.summary, _forecasts(run), _predictors(run), _sources(run.sources)]
    _artifact("forecast", run.study, [*sections, warnings])
    if alarms and len(run.issued):  # once for each new origin, however often the flow runs
        name = slug(run.study.name)
        emit_event(
            DEGRADED,
            {"prefect.resource.id": f"steadycast.study.{name}", "prefect.resource.name": name},
            payload={
                "record": run.record,
                "count": len(alarms),
                "alarms": list(map(asdict, alarms[:SHOWN_ROWS])),
            },
        )


def publish_explanation(run: ExplainRun) -> None:
    _log([*run.result.notes, *run.explanation.notes], [f"Outputs: {run.folder}"], run.logged)
    rows = (
        [*_case(p["target"], p["method"], p["horizon"]), text(p["predictor"]), f"{p['frequency']:.0%}"]
        for p in run.explanation.predictors.query("selected").to_dict("records")
    )
    header = "target", "method", "ahead", "predictor", "share of recent refits"
    selected = table("Predictors at the newest refit", header, rows)
    _artifact("explain", run.result.study, [*map(text, findings(run.result.metrics)), selected])


def publish_ingest(run: IngestRun) -> None:
    _log(run.notes, [])
    _artifact("ingest", run.study, [_sources(run.sources)])


def _log(notes: Iterable[Note], sentences: Iterable[str], logged: Logged | None = None) -> None:
    logger = get_run_logger()
    lines = [*sorted(notes, key=lambda note: not note.warning)[:SHOWN_ROWS], *map(Note, sentences)]
    if logged:
        lines.append(Note(logged.problem or logged.where, warning=bool(logged.problem)))
    for line in lines:
        (logger.warning if line.warning else logger.info)("%s", printable(line.message))


def _artifact(kind: str, study: Study, sections: Iterable[str]) -> None:
    markdown = "\n\n".join([f"# {kind.capitalize()} of {text(study.name)}", *filter(None, sections)])
    create_markdown_artifact(markdown, key=f"{kind}-{slug(study.name)}")


def _case(target: str, method: str, horizon: int) -> tuple[str, str, str]:
    return text(target), text(method), str(horizon)


def _figures(row: Mapping[str, Any], formats: Mapping[str, Format]) -> list[str]:
    return [str(show(row[name])) for name, show in formats.items()]


def _forecasts(run: ForecastRun) -> str:
    """If no forecast was issued, show the latest ones in the ledger."""
    newest = run.ledger["origin"] == run.ledger.groupby("target")["origin"].transform("max")
    shown = run.issued.sort_values("late", kind="stable") if len(run.issued) else run.ledger[newest]
    rows = (
        [*_case(f["target"], f["method"], f["horizon"]), *_figures(f, FORECAST), "late" if f["late"] else ""]
        for f in shown.to_dict("records")
    )
    header = "target", "method", "ahead", *FORECAST, "issued"
    return table("Forecasts", header, rows)


def _predictors(run: ForecastRun) -> str:
    rows = (
        (*_case(*case), *(", ".join(map(text, names)) or "none" for names in (now.came, now.went, now.kept)))
        for case, now in (run.result.predictors.items() if run.result else ())
        if case[1] != "naive"
    )
    return table(
        "Predictors at the newest refit", ("target", "method", "ahead", "came", "went", "kept"), rows
    )


def _sources(sources: Sequence[SourceState]) -> str:
    rows = (
        (text(s.name), s.frequency, moment(s.newest), moment(s.fetched), "stale" if s.stale else "fresh")
        for s in sources
    )
    return table("Sources", ("source", "frequency", "newest row", "read (UTC)", "state"), rows)
