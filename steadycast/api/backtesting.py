"""The backtest: walk every track of a plan, and score the methods against naive and simple rules."""

import warnings
from collections.abc import Callable
from itertools import groupby
from typing import Any

import pandas as pd

from steadycast.datasets.table import Note
from steadycast.errors import DataWarning
from steadycast.forecasters.simple import best_simple
from steadycast.results import BacktestResult
from steadycast.runners.threads import threads
from steadycast.study import Study
from steadycast.study.defaults import defaults_for
from steadycast.study.feeds import load_sources
from steadycast.study.inputs import FeatureSpec
from steadycast.study.plan import Plan, make_plan
from steadycast.walkforward.cache import WindowCache
from steadycast.walkforward.comparison import ScoredMethod, score
from steadycast.walkforward.engine import Runner, walk
from steadycast.walkforward.forecasts import assemble
from steadycast.walkforward.tables import Tables, stacked, tabulate, track_notes
from steadycast.walkforward.track import MethodConfig


def backtest(study: Study) -> BacktestResult:
    """Walk a study forward on all cores, with no server and nothing written.

    Bad input raises ``InputError``. Notes that ask for attention are also issued as ``DataWarning``.
    A method that fails raises nothing: naive stands in with a warning, and its verdict may be ``failed``.
    """
    plan = make_plan(study, load_sources(study))
    with threads() as runner:
        result = run_backtest(plan, runner)
    for note in result.notes:
        if note.warning:
            warnings.warn(note.message, DataWarning, stacklevel=2)
    return result


def run_backtest(
    plan: Plan,
    runner: Runner,
    saved: WindowCache | None = None,
    advance: Callable[[float], None] = lambda _: None,
) -> BacktestResult:
    """The same numbers on any runner, with or without saved windows. ``advance`` adds up to the tracks."""
    study = plan.study
    claims = sum(track.config.name != "naive" for track in plan.tracks)
    tables: list[Tables] = []
    metrics: list[dict[str, Any]] = []
    notes: list[Note] = []
    windows = reused = 0
    finished = walk(plan.tracks, runner, saved, advance)
    for case, group in groupby(finished, lambda walked: (walked.track.target.name, walked.track.horizon)):
        methods = []
        for walked in group:
            made = assemble(walked)
            methods.append(ScoredMethod.of(walked, made))
            tables.append(tabulate(walked, made))
            notes += track_notes(walked, made)
            plan.record(walked)
            windows, reused = windows + len(walked.windows), reused + walked.reused
        simple = best_simple(walked.track.target, case[1], defaults_for(walked.track.target).memory)
        metrics += score(*case, methods, simple, level=study.level, comparisons=claims, seed=study.seed)
    notes += _skipped_zeros(metrics) + list(saved.notes.values() if saved else ())
    return BacktestResult(
        study,
        forecasts=stacked([table.forecasts for table in tables]),
        selections=stacked([table.selections for table in tables]),
        metrics=pd.DataFrame(metrics),
        refits=stacked([table.refits for table in tables]),
        notes=tuple(dict.fromkeys([*plan.notes(), *notes])),
        sources=plan.sources,
        digest=plan.digest,
        settings={
            key: _settings(study, track.config, plan.specs[key])
            for track in plan.tracks
            for key in [(track.target.name, track.config.name)]
        },
        failed=plan.failed,
        computed=windows - reused,
        reused=reused,
    )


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
            "steady": config.steady or False,
        }
        settings |= {f"{part}.{k}": v for part, params in method.params.items() for k, v in params.items()}
    return {name: str(value) for name, value in settings.items()}
