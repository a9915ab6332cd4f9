"""The files that a backtest and an explanation leave, by name."""

from steadycast.explaining import Explanation, explain, telling_tracks
from steadycast.reporting.outputs import Content
from steadycast.reporting.report import render_report
from steadycast.results import BacktestResult
from steadycast.study.plan import Plan

EXPLAINED = 12  # the targets and horizons whose best method a backtest's report explains
QUICK_DRAWS = 300


def backtest_files(plan: Plan, result: BacktestResult) -> dict[str, Content]:
    explanation = explain(plan, result, telling_tracks(plan, result, EXPLAINED), QUICK_DRAWS)
    return {
        "forecasts.parquet": result.forecasts,
        "selections.parquet": result.selections,
        "refits.parquet": result.refits,
        "metrics.csv": result.metrics,
        "report.html": render_report(result, explanation),
    }


def explanation_files(result: BacktestResult, explanation: Explanation) -> dict[str, Content]:
    return {
        "predictors.csv": explanation.predictors,
        "coefficients.csv": explanation.coefficients,
        "granger.csv": explanation.granger,
        "granger_windows.csv": explanation.granger_windows,
        "report.html": render_report(result, explanation, "explanation"),
    }
