"""The steps of a backtest: score the methods against naive and simple rules, and write the report."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from steadycast import tracking
from steadycast.api.fitting import Features, Fitted, build_features, fit_each, select_and_fit, split, workers
from steadycast.api.reading import Sources, read_sources
from steadycast.datasets.table import Note
from steadycast.errors import DataWarning, MethodFailedError
from steadycast.forecasters.simple import best_simple
from steadycast.ledger.entries import Ledger
from steadycast.ledger.reference import keep_reference
from steadycast.reporting.bundle import backtest_files
from steadycast.reporting.outputs import output_folder, write_outputs
from steadycast.reporting.terminal import progress
from steadycast.results import BacktestResult
from steadycast.runners.threads import Runner, threads
from steadycast.study import Study
from steadycast.study.ablation import ablated_method, with_ablation
from steadycast.study.defaults import defaults_for
from steadycast.study.feeds import load_sources
from steadycast.study.inputs import FeatureSpec, listing
from steadycast.study.plan import Plan, make_plan
from steadycast.walkforward.ablation import ABLATION_COLUMNS, ablation_notes, ablation_rows, fallback_notes
from steadycast.walkforward.comparison import PATH_COLUMNS, Comparison, ScoredMethod, path_rows
from steadycast.walkforward.forecasts import assemble
from steadycast.walkforward.tables import Tables, stacked, tabulate, track_notes
from steadycast.walkforward.track import MethodConfig


class Scores:
    """One part's rows of the result's tables."""

    def __init__(self) -> None:
        self.tables: list[Tables] = []
        self.metrics: list[dict[str, Any]] = []
        self.paths: list[dict[str, Any]] = []
        self.ablation: list[dict[str, Any]] = []
        self.notes: list[Note] = []
        self.cache_notes: list[Note] = []
        self.computed = self.reused = 0


class Report:
    """A result, and the files that were written for it."""

    def __init__(self, result: BacktestResult, folder: Path, files: list[Path]) -> None:
        self.result, self.folder, self.files = result, folder, files


@dataclass(frozen=True)
class BacktestRun:
    """A backtest's result, and where its files and its log went."""

    result: BacktestResult
    folder: Path
    logged: tracking.Logged

    def raise_if_failed(self) -> None:
        """Fail the run if any method has the verdict ``failed``."""
        rows = self.result.metrics.query("verdict == 'failed'")
        if failed := [f"{row.method} ({row.target}, {row.horizon} ahead)" for row in rows.itertuples()]:
            raise MethodFailedError(
                f"naive stood in for most forecasts of {listing(failed)}. The outputs are written, and the "
                "warnings give the cause; correct the method's settings or remove it",
                self,
            )


def backtest(study: Study) -> BacktestResult:
    """Walk a study forward on all cores, with no server and nothing written.

    Bad input raises ``InputError``. Notes that ask for attention are also issued as ``DataWarning``.
    A method that fails raises nothing: naive stands in with a warning, and its verdict may be ``failed``.
    """
    plan = plan_backtest(study, load_sources(study))
    with threads() as runner:
        result = run_backtest(plan, runner)
    for note in result.notes:
        if note.warning:
            warnings.warn(note.message, DataWarning, stacklevel=2)
    return result


def backtest_directly(study: Study, out: str | Path | None = None, dask: str | None = None) -> BacktestRun:
    """The backtest flow, without Prefect."""
    folder = folder_for(study, out, "backtest")
    with progress("Planning"):
        plan = plan_backtest(study, read_sources(study))
    with workers(plan, dask) as runner:
        result = run_backtest(plan, runner, save=True)
    report = write_report(plan, result, folder)
    return BacktestRun(report.result, folder, log_backtest(report))


def run_backtest(plan: Plan, runner: Runner, save: bool = False) -> BacktestResult:
    """Fit and score a plan. The numbers are the same on any runner, with or without saved windows."""
    built = (build_features(plan, part, save) for part in split(plan))
    return gather_scores(plan, [score(*fitted) for fitted in fit_each(select_and_fit, built, runner)])


def plan_backtest(study: Study, sources: Sources) -> Plan:
    """Check the study against its data, and lay out the origins and windows of each target and method."""
    plan = make_plan(study, sources)
    return with_ablation(plan) if study.ablation else plan


def score(features: Features, fits: Sequence[Fitted]) -> Scores:
    """Put intervals around a part's forecasts, and compare each method with naive and the simple rules."""
    part, results = features.finish(fits)
    study, left_out, scores = part.plan.study, part.plan.left_out, Scores()
    names = [track.config.name for track in part.plan.tracks]
    extra_runs = sum(name in left_out for name in names)
    claims = len(names) - names.count("naive") - extra_runs
    for _, of_a_target in groupby(results, lambda walked: walked.track.target.name):
        horizons = []
        for horizon, group in groupby(of_a_target, lambda walked: walked.track.horizon):
            methods, without = [], {}
            for walked in group:
                made = assemble(walked)
                if source := left_out.get(walked.track.config.name):
                    without[source] = ScoredMethod.of(walked, made)
                    scores.notes += fallback_notes(walked, made)
                else:
                    methods.append(ScoredMethod.of(walked, made))
                    scores.tables.append(tabulate(walked, made))
                    scores.notes += track_notes(walked, made)
                scores.computed += len(walked.windows) - walked.reused
                scores.reused += walked.reused
            target = walked.track.target
            horizons.append(
                Comparison(walked.track, methods, best_simple(target, horizon, defaults_for(target).memory))
            )
            scores.metrics += horizons[-1].rows(claims)
            if without:
                full = next(method for method in methods if method.name == ablated_method(part.plan))
                scores.ablation += ablation_rows(walked.track, full, without, extra_runs)
        if len(horizons) > 1:
            scores.paths += path_rows(horizons, claims // len(study.horizons))
    scores.cache_notes = features.notes
    return scores


def gather_scores(plan: Plan, scores: Sequence[Scores]) -> BacktestResult:
    """Join the parts' scores into one result. Their tables are moved into it, so that none is held twice."""
    tables = [table for part in scores for table in part.tables]
    metrics = [row for part in scores for row in part.metrics]
    notes = [*plan.notes(), *(note for part in scores for note in part.notes), *_skipped_zeros(metrics)]
    ablation = pd.DataFrame([row for part in scores for row in part.ablation], columns=ABLATION_COLUMNS)
    if is_ablated := plan.study.ablation and not plan.is_live:
        notes += ablation_notes(ablated_method(plan), ablation)
    for part in scores:
        notes += part.cache_notes
        del part.tables
    return BacktestResult(
        plan.study,
        forecasts=stacked([table.forecasts for table in tables]),
        selections=stacked([table.selections for table in tables]),
        metrics=pd.DataFrame(metrics),
        refits=stacked([table.refits for table in tables]),
        notes=tuple(dict.fromkeys(notes)),
        sources=plan.sources,
        digest=plan.digest,
        settings={
            key: _settings(plan.study, track.config, plan.specs[key])
            for track in plan.tracks
            if track.config.name not in plan.left_out
            for key in [(track.target.name, track.config.name)]
        },
        failed=plan.failed,
        computed=sum(part.computed for part in scores),
        reused=sum(part.reused for part in scores),
        paths=pd.DataFrame([row for part in scores for row in part.paths], columns=PATH_COLUMNS),
        quantiles=stacked([table.quantiles for table in tables]),
        probabilities=stacked([table.probabilities for table in tables]),
        ablation=ablation,
        ablated_method=ablated_method(plan) if is_ablated else None,
    )


def folder_for(study: Study, out: str | Path | None, kind: str) -> Path:
    """The folder for a run's outputs. Ask before the work: a folder that cannot be written is refused."""
    return output_folder(Path(out) if out else None, study.name, kind)


def write_report(plan: Plan, result: BacktestResult, folder: str | Path) -> Report:
    """Write the tables and the report, and keep the errors that live forecasts will be compared with."""
    try:
        keep_reference(Ledger.of(plan.study), result.forecasts)
    except OSError as error:
        note = Note(f"live forecasts will not be compared with this backtest: {error}", warning=True)
        result = replace(result, notes=(*result.notes, note))
    with progress("Writing the report"):
        return Report(result, Path(folder), write_outputs(Path(folder), backtest_files(plan, result)))


def log_backtest(report: Report) -> tracking.Logged:
    """Log a backtest's scores and files to MLflow. If MLflow is down, they wait for the next run."""
    return tracking.log_backtest(report.result, report.files)


def _skipped_zeros(metrics: list[dict[str, Any]]) -> list[Note]:
    return [
        Note(f"{row['target']}: MAPE skips {row['mape_skipped']:,} actuals of zero")
        for row in metrics
        if row["mape_skipped"]
    ]


def _settings(study: Study, config: MethodConfig, spec: FeatureSpec) -> dict[str, str]:
    settings: dict[str, object] = {"interval": config.interval, "level": config.level}
    if config.pipeline.models:
        method = next(method for method in study.methods if method.label == config.name)
        settings |= {
            "pipeline": method.method,
            "window": config.window or "expanding",
            "refit_every": config.refit_every or "never",
            "transform": config.scales[0] if len(config.scales) == 1 else "auto",
            "lags": spec.options.lags,
            "exogenous_lags": spec.options.exogenous_lags,
            "rolling": ", ".join(map(str, spec.options.rolling)) or "none",
            "inputs": "all" if spec.features.inputs is None else ", ".join(spec.features.inputs) or "none",
            "indicators": spec.features.indicators is not False,
            "calendar": spec.features.calendar is not False,
            "holidays": spec.features.holidays or "none",
            "steady": config.steady or False,
            "safeguards": config.safeguards,
        }
        settings |= {f"{part}.{k}": v for part, params in method.params.items() for k, v in params.items()}
    return {name: str(value) for name, value in settings.items()}
