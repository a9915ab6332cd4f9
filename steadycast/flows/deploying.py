"""Deployments: the step that ``prefect.yaml`` calls, and those that ``steadycast serve`` runs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from prefect import serve
from prefect.client.schemas.schedules import CronSchedule
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from steadycast.basics.disk import slug
from steadycast.errors import InputError
from steadycast.study import Study


def project_folder() -> dict[str, str]:
    """Where ``prefect deploy`` is run. A worker starts elsewhere, and relative paths must lead from here."""
    return {"folder": str(Path.cwd())}


def cron_schedule(study: Study) -> CronSchedule:
    """The study's schedule, which must be there and valid."""
    if study.schedule is None:
        raise InputError(
            f'{study.file} has no schedule; add one, such as schedule: {{cron: "30 18 * * 1-5"}}'
        )
    try:
        return CronSchedule(cron=study.schedule.cron, timezone=study.schedule.timezone)
    except ValidationError:
        raise InputError(
            f'{study.file}: schedule.cron: "{study.schedule.cron}" is not valid; give five fields: minute, '
            "hour, day of the month, month, day of the week"
        ) from None


def serve_forecasts(studies: Sequence[Study]) -> None:
    """Forecast each study on its schedule, one run of it at a time, until the process is told to stop."""
    from steadycast.flows.forecast import forecast_flow

    deployments: list[Any] = [
        forecast_flow.to_deployment(
            slug(study.name),
            schedules=[cron_schedule(study)],
            parameters={"study": str(study.file)},
            concurrency_limit=1,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for study in studies
    ]
    serve(*deployments, print_starting_message=False)
