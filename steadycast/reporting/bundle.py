"""The files that a backtest, an explanation and a forecast leave, by name."""

from collections.abc import Mapping, Sequence

import pandas as pd

from steadycast.explaining import Explanation, explain, telling_tracks
from steadycast.reporting.outlook import FORECAST_COLUMNS, Outlook
from steadycast.reporting.outputs import Content
from steadycast.reporting.report import render_forecast, render_report
from steadycast.results import BacktestResult
from steadycast.study import Study
from steadycast.study.plan import Plan

EXPLAINED = 12  # the targets and horizons whose best method a backtest's report explains
QUICK_DRAWS = 300


def backtest_files(plan: Plan, result: BacktestResult) -> dict[str, Content]:
    explanation = explain(plan, result, telling_tracks(plan, result, EXPLAINED), QUICK_DRAWS)
    return {
        "forecasts.parquet": result.forecasts,
        "selections.parquet": result.selections,
        "refits.parquet": result.refits,
        "quantiles.parquet": result.quantiles,
        "probabilities.parquet": result.probabilities,
        "metrics.csv": result.metrics,
        "paths.csv": result.paths,
        "ablation.csv": result.ablation,
        "report.html": render_report(result, explanation),
    }


def forecast_files(
    study: Study,
    outlooks: Sequence[Outlook],
    distribution: Mapping[str, pd.DataFrame],
    watched: str,
    warnings: Sequence[str],
) -> dict[str, Content]:
    """``watched`` says how the live forecasts compare with the backtest."""
    issued = pd.concat([outlook.issued for outlook in outlooks], ignore_index=True)
    return {
        "forecasts.parquet": issued[FORECAST_COLUMNS],
        **{f"{name}.parquet": table for name, table in distribution.items()},
        "forecast.csv": issued,
        "forecast.html": render_forecast(study, outlooks, watched, warnings),
    }


def explanation_files(result: BacktestResult, explanation: Explanation) -> dict[str, Content]:
    return {
        "predictors.csv": explanation.predictors,
        "coefficients.csv": explanation.coefficients,
        "granger.csv": explanation.granger,
        "granger_windows.csv": explanation.granger_windows,
        "report.html": render_report(result, explanation, "explanation"),
    }
