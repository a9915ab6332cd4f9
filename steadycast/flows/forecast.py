"""The forecast flow."""

from pathlib import Path

from prefect import flow
from prefect.runtime import deployment, flow_run

from steadycast.flows.handover import handed_over
from steadycast.flows.naming import run_name
from steadycast.jobs.forecast import ForecastJob, ForecastRun
from steadycast.tasks.publishing import publish_forecast
from steadycast.tasks.steps import TaskSteps


@flow(name="forecast", flow_run_name=run_name, persist_result=False)
def forecast_flow(study: str | Path, as_of: str | None = None, dask: str | None = None) -> ForecastRun:
    """Forecast from the newest origin, add to the ledger, and compare what has matured with the backtest.

    Args:
        study: The study file's path.
        as_of: Replay this time on what was known then. A deployment's default is its scheduled start.
        dask: The address of a Dask scheduler whose workers fit the windows.

    Raises:
        MethodFailedError: A method failed. Everything is written first, and the error's ``run`` has it.
    """
    job = handed_over(ForecastJob) or ForecastJob(
        study, as_of, flow_run.scheduled_start_time if deployment.id else None
    )
    run = job.run(TaskSteps(dask))
    publish_forecast(run)
    run.raise_if_failed()
    return run
