"""The explain flow."""

from pathlib import Path

from prefect import flow

from steadycast import tasks
from steadycast.api.backtesting import folder_for
from steadycast.api.explaining import ExplainRun
from steadycast.api.reading import moment_of
from steadycast.flows.backtest import fit_and_score
from steadycast.study import Study
from steadycast.tasks.publishing import publish_explanation


@flow(name="explain", flow_run_name=tasks.flow_run_name, persist_result=False)
def explain_flow(
    study: str | Path, out: str | Path | None = None, as_of: str | None = None, refresh: bool = True
) -> ExplainRun:
    """Explain the newest refit: its stable predictors, their coefficients, and Granger tests.

    Args:
        study: The study file's path.
        out: The folder for the outputs. Default: under the home folder.
        as_of: Use only what was known at this time.
        refresh: Fetch the live sources. If false, use what was last fetched.
    """
    settings = Study.load(study)
    folder = folder_for(settings, out, "explain")

    sources = tasks.read_sources(settings, moment_of(settings, as_of), refresh)
    plan = tasks.plan_explanation(settings, sources, as_of)
    result = fit_and_score(plan)
    explanation = tasks.explain_newest(plan, result)
    report = tasks.write_explanation(result, explanation, folder)
    logged = tasks.log_explanation(report, as_of)

    run = ExplainRun(explanation, result, folder, logged)
    publish_explanation(run)
    return run
