"""Deployments: the steps that ``prefect.yaml`` calls, and the deployments that ``steadycast serve`` runs."""

import json
import os
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import yaml
from prefect import get_client, serve
from prefect.blocks.webhook import Webhook
from prefect.client.schemas.schedules import CronSchedule
from prefect.events.schemas.automations import AutomationCore
from prefect.types.entrypoint import EntrypointType
from pydantic import HttpUrl, ValidationError

from steadycast.basics.disk import slug
from steadycast.errors import InputError
from steadycast.reporting import terminal
from steadycast.study import Study


def project_folder() -> dict[str, str]:
    """Where ``prefect deploy`` is run. A worker starts elsewhere, and relative paths must lead from here."""
    return {"folder": str(Path.cwd())}


async def create_alert(study: str) -> dict[str, str]:
    """Have the Prefect server call the address in ``STEADYCAST_WEBHOOK`` when a study's forecasts degrade.

    This is a step of ``prefect deploy``. It saves a Webhook block and an automation, both named
    ``steadycast-degraded-NAME``, or updates them. If the variable is not set, it changes nothing.

    Parameters
    ----------
    study : str
        The path of the study file.

    Returns
    -------
    dict
        The automation's name under ``automation``, or nothing if the variable is not set.
    """
    title = Study.load(study).name
    if not (address := os.environ.get("STEADYCAST_WEBHOOK")):
        terminal.say(f"STEADYCAST_WEBHOOK is not set, so no alert for {title} was created or changed.")
        return {}
    try:
        HttpUrl(address)
    except ValidationError:
        # The message leaves the address out, because a webhook's address is often its password.
        raise InputError(
            "STEADYCAST_WEBHOOK must be a whole address, starting with https:// or http://"
        ) from None
    name = f"steadycast-degraded-{slug(title)}"
    block = Webhook.model_validate({"url": address, "headers": {"Content-Type": "application/json"}})
    text = Template((files("steadycast.flows") / "templates" / "alert.yaml").read_text(encoding="utf-8"))
    filled = text.substitute(
        name=name,
        study=slug(title),
        title=json.dumps(title, ensure_ascii=False),
        webhook=await block.asave(name, overwrite=True),
    )
    automation = AutomationCore.model_validate(yaml.safe_load(filled))
    async with get_client() as client:
        if existing := await client.read_automations_by_name(name):
            await client.update_automation(existing[0].id, automation)
        else:
            await client.create_automation(automation)
    terminal.say(f"The automation {name} calls the webhook when the forecasts of {title} degrade.")
    return {"automation": name}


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
