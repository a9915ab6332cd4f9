"""The names of flow runs."""

from pathlib import Path

from prefect.runtime import flow_run

from steadycast.basics.disk import slug


def run_name() -> str:
    """The study file and the scheduled start. Prefect treats a name as a template, so it is only a slug."""
    study = flow_run.parameters.get("study")
    return f"{slug(Path(study).stem) if study else 'demo'}-{flow_run.scheduled_start_time:%Y%m%d-%H%M%S}"
