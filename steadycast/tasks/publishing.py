"""What a run leaves in Prefect: its log, an artifact, and an event when live forecasts have degraded."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict

import pandas as pd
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
from steadycast.reporting.ablation import TITLE, ablation_findings, short_table
from steadycast.reporting.forecast_tables import forecast_columns
from steadycast.reporting.terminal import PATH_SCORES, SCORES, Format, moment, number, optional_scores
from steadycast.reporting.verdict import findings, is_long_path, path_label, path_scores
from steadycast.study import Study
from steadycast.study.feeds import SourceState
from steadycast.tasks.markdown import SHOWN_ROWS, table, text
from steadycast.tracking import Logged

DEGRADED = "steadycast.forecast.degraded"
PATH_ROWS = 5  # a forecast's heading and its record take about as much room
Columns = dict[str, tuple[str, Format]]
SHOWN_SCORES = {name: shown for name, shown in SCORES.items() if name not in ("mae", "predictors")}


def publish_backtest(run: BacktestRun) -> None:
    result = run.result
    said = [*findings(result.metrics, result.paths), *ablation_findings(result)]
    _log(result.notes, [*said, f"Outputs: {run.folder}"], run.logged)
    named: Columns = {"target": ("target", text), "method": ("method", text)}
    losses = optional_scores(result.metrics)
    columns = named | {"horizon": ("ahead", str), "n": ("n", number(",")), **SHOWN_SCORES}
    columns |= {"simple": ("simple rule", text), **losses, "fallbacks": ("failed", str)}
    sections = list(map(text, said))
    if len(result.ablation):
        shown = short_table(result.ablation)
        cells: Columns = {
            name: (name, text if name in ("target", "source") else str) for name in shown.columns
        }
        sections.append(_frame(TITLE, shown, cells))
    if len(result.paths):
        whole = named | {"n": ("origins", number(",")), **PATH_SCORES, **losses}
        title = f"Whole paths, {path_label(result.metrics['horizon'])}"
        sections.append(_frame(title, path_scores(result.metrics, result.paths), whole))
        if is_long_path(result.metrics):  # the path has the one verdict
            del columns["verdict"], columns["verdict_simple"]
    _artifact(
        "backtest",
        result.study,
        [*sections, _frame("Scores", result.metrics, columns), _sources(result.sources)],
    )


def publish_forecast(run: ForecastRun) -> None:
    alarms = run.watch.alarms
    notes = [*run.notes, *(Note(str(alarm), warning=True) for alarm in alarms)]
    _log(notes, [run.headline, run.watch.summary, f"Outputs: {run.report.folder}"], run.logged)
    warnings = table("Warnings", ["warning"], ([text(note.message)] for note in notes if note.warning))
    sections = [run.headline, run.watch.summary, *_forecasts(run), _predictors(run), _sources(run.sources)]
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
    _artifact(
        "explain", run.result.study, [*map(text, findings(run.result.metrics, run.result.paths)), selected]
    )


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


def _frame(title: str, frame: pd.DataFrame, columns: Columns) -> str:
    rows = ([str(show(row[name])) for name, (_, show) in columns.items()] for row in frame.to_dict("records"))
    return table(title, [heading for heading, _ in columns.values()], rows)


def _forecasts(run: ForecastRun) -> Iterator[str]:
    """The first method's forecast of each target, then the other methods', for as many as fit."""
    paths = [(outlook, method) for outlook in run.report.outlooks for method in outlook.methods]
    paths.sort(key=lambda path: path[1] != path[0].methods[0])
    room = max(SHOWN_ROWS // max(len(run.study.horizons), PATH_ROWS), 1)
    for outlook, method in paths[:room]:
        rows = outlook.path(method)
        title = f"{text(outlook.target)} by {text(method)}, from {outlook.start}"
        yield _frame(title, rows, forecast_columns(rows, run.study.level))
        yield from map(text, [*outlook.remarks(method), *outlook.record(method)])
    if len(paths) > room:
        yield f"And {len(paths) - room:,} more, which `forecast.csv` holds."
    yield f"The chart is in `forecast.html`, in MLflow's live run and in {text(run.report.folder)}."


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
