"""The backtest flow."""

from pathlib import Path

from prefect import flow

from steadycast.flows.handover import handed_over
from steadycast.flows.naming import run_name
from steadycast.jobs.backtest import BacktestJob, BacktestRun
from steadycast.tasks.publishing import publish_backtest
from steadycast.tasks.steps import TaskSteps


@flow(name="backtest", flow_run_name=run_name, persist_result=False)
def backtest_flow(
    study: str | Path | None = None, out: str | Path | None = None, dask: str | None = None
) -> BacktestRun:
    """Walk a study forward, score it against naive, write the outputs and log them to MLflow.

    Args:
        study: The study file's path. Default: the demo.
        out: The folder for the outputs. Default: under the home folder.
        dask: The address of a Dask scheduler whose workers fit the windows.

    Raises:
        MethodFailedError: A method failed. Everything is written first, and the error's ``run`` has it.
    """
    run = (handed_over(BacktestJob) or BacktestJob(study, out)).run(TaskSteps(dask))
    publish_backtest(run)
    run.raise_if_failed()
    return run
