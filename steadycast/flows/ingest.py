"""The ingest flow."""

from pathlib import Path

from prefect import flow

from steadycast.flows.handover import handed_over
from steadycast.flows.naming import run_name
from steadycast.jobs.ingest import IngestJob, IngestRun
from steadycast.tasks.publishing import publish_ingest
from steadycast.tasks.steps import TaskSteps


@flow(name="ingest", flow_run_name=run_name, persist_result=False)
def ingest_flow(study: str | Path) -> IngestRun:
    """Refresh a study's sources, and keep a vintage of each that has changed.

    Args:
        study: The study file's path.
    """
    run = (handed_over(IngestJob) or IngestJob(study)).run(TaskSteps())
    publish_ingest(run)
    return run
