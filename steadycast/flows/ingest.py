"""The ingest flow."""

from pathlib import Path

from prefect import flow

from steadycast import tasks
from steadycast.api.reading import IngestRun
from steadycast.study import Study
from steadycast.tasks.publishing import publish_ingest


@flow(name="ingest", flow_run_name=tasks.flow_run_name, persist_result=False)
def ingest_flow(study: str | Path, refresh: bool = True) -> IngestRun:
    """Refresh a study's sources, and keep a vintage of each that has changed.

    Args:
        study: The study file's path.
        refresh: Fetch the live sources. If false, use what was last fetched.
    """
    settings = Study.load(study)

    sources = tasks.read_sources(settings, refresh=refresh)
    run = tasks.describe_sources(settings, sources)

    publish_ingest(run)
    return run
