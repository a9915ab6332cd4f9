"""The steps of an explanation: a backtest of the recent refits, and a close look at the newest."""

from dataclasses import dataclass
from pathlib import Path

from steadycast import tracking
from steadycast.api.backtesting import Report, folder_for, run_backtest
from steadycast.api.fitting import workers
from steadycast.api.reading import Sources, moment_of, read_sources
from steadycast.errors import InputError
from steadycast.explaining import Explanation, explain, looking_back
from steadycast.reporting.bundle import explanation_files
from steadycast.reporting.outputs import write_outputs
from steadycast.reporting.terminal import progress
from steadycast.results import BacktestResult
from steadycast.runners.blas import single_threaded_blas
from steadycast.study import Study
from steadycast.study.origins import Live
from steadycast.study.plan import Plan, make_plan


@dataclass(frozen=True)
class ExplainRun:
    """An explanation, the backtest of the recent origins behind it, and where its files and its log went."""

    explanation: Explanation
    result: BacktestResult
    folder: Path
    logged: tracking.Logged


def explain_directly(study: Study, out: str | Path | None = None, as_of: str | None = None) -> ExplainRun:
    """The explain flow, without Prefect."""
    folder = folder_for(study, out, "explain")
    plan = plan_explanation(study, read_sources(study, moment_of(study, as_of)), as_of)
    with workers(plan) as runner:
        result = run_backtest(plan, runner, save=True)
    explanation = explain_newest(plan, result)
    report = write_explanation(result, explanation, folder)
    return ExplainRun(explanation, result, folder, log_explanation(report, as_of))


def plan_explanation(study: Study, sources: Sources, as_of: str | None = None) -> Plan:
    """Plan the newest refit, and enough earlier ones to count how often each predictor is selected."""
    plan = looking_back(make_plan(study, sources, Live(moment_of(study, as_of))))
    if not any(track.config.pipeline.models for track in plan.tracks):
        raise InputError(
            f"{study.file or study.name}: none of its methods is a regression on predictors, "
            "so there is nothing to explain; add bpa+ols"
        )
    return plan


def explain_newest(plan: Plan, result: BacktestResult) -> Explanation:
    """Give the newest refit's predictors, their coefficients with intervals, and Granger tests."""
    with single_threaded_blas(), progress("Explaining"):
        return explain(plan, result, plan.tracks)


def write_explanation(result: BacktestResult, explanation: Explanation, folder: str | Path) -> Report:
    """Write an explanation's tables and its report."""
    return Report(result, Path(folder), write_outputs(Path(folder), explanation_files(result, explanation)))


def log_explanation(report: Report, as_of: str | None = None) -> tracking.Logged:
    """Log an explanation's files to MLflow. If MLflow is down, they wait for the next run."""
    return tracking.log_explanation(report.result, report.files, as_of)
