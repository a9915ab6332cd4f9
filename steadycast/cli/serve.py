"""``steadycast serve``."""

import os
import socket
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from steadycast.basics.disk import home, slug
from steadycast.errors import InputError
from steadycast.server.connection import Server

if TYPE_CHECKING:
    from steadycast.study import Study

USUAL_PORT = 4200


def run(studies: Sequence[Path], *, port: int | None) -> None:
    os.environ["STEADYCAST_HOME"] = str(home())  # each run is a process of its own, perhaps in another folder
    with Server(lasting=True) as server:
        checked = _checked(studies)
        with server.connected(_port(port)) as address:
            _serve(checked, address)


def _checked(files: Sequence[Path]) -> list["Study"]:
    from steadycast.api.reading import load_study
    from steadycast.cli.launch import check_input
    from steadycast.flows.deploying import cron_schedule
    from steadycast.study.origins import Live
    from steadycast.study.plan import make_plan

    studies = [load_study(file) for file in files]
    names = [study.name for study in studies]
    for study in studies:
        cron_schedule(study)
        if names.count(study.name) > 1:
            raise InputError(f'two of the studies are named "{study.name}"; give each its own name')
    for study in studies:
        check_input(study, partial(make_plan, live=Live(), first_only=True))
    return studies


def _port(chosen: int | None) -> int:
    """By default Prefect's usual port, or any free one where that is taken."""
    port = USUAL_PORT if chosen is None else chosen
    try:
        with socket.create_server(("127.0.0.1", port)):
            return port
    except (OSError, OverflowError):
        if chosen is None:
            return 0
        raise InputError(f"--port: {port} is taken or not allowed; choose another") from None


def _serve(studies: Sequence["Study"], address: str) -> None:
    from steadycast.datasets.live.credentials import masked
    from steadycast.flows.deploying import cron_schedule, serve_forecasts
    from steadycast.reporting.terminal import say

    for study in studies:
        schedule = cron_schedule(study)
        say(f'Serving forecast/{slug(study.name)} at "{schedule.cron}", {schedule.timezone}')
    say(f"Prefect: {masked(address).removesuffix('/api')} (PREFECT_API_URL={masked(address)})")
    say("Ctrl-C stops it.")
    serve_forecasts(studies)
