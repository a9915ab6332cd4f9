"""MLflow's web interface, served from this process so that it ends when the process does."""

import logging
import os
import socket
import warnings
from collections.abc import Callable
from contextlib import suppress

from steadycast.errors import InputError, SteadycastError
from steadycast.tracking import view
from steadycast.tracking.database import connect
from steadycast.tracking.destination import Destination

HOST = "127.0.0.1"
USUAL_PORT = 5000
SETTINGS = {
    "MLFLOW_CONFIGURE_LOGGING": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}


def first_page(destination: Destination, server: str) -> str:
    """The runs table of the study that ran last, as ``server`` shows it."""
    for name, value in SETTINGS.items():
        os.environ.setdefault(name, value)
    logging.getLogger("mlflow").addHandler(logging.NullHandler())
    try:
        client = connect(destination)
        experiments = client.search_experiments(filter_string=f"tags.`{view.TAG}` LIKE '%'")
        ids = [experiment.experiment_id for experiment in experiments]
        newest = client.search_runs(ids, order_by=["end_time DESC"], max_results=1) if ids else []
    except Exception as error:  # each store and driver has errors of its own
        raise SteadycastError(
            f"cannot open MLflow at {destination.shown}: {destination.cause(error)}"
        ) from None
    if newest:
        return view.runs_table(server, newest[0].info.experiment_id)
    return f"{server}/#/experiments?workflowType=machine_learning"


def serve(destination: Destination, port: int | None, ready: Callable[[str], None]) -> None:
    """Serve a database until interrupted. ``ready`` gets the first page's address once that will load."""
    with _listen(port) as listener:
        page = first_page(destination, f"http://{HOST}:{listener.getsockname()[1]}")
        import uvicorn
        from mlflow.server import constants

        os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = destination.uri
        os.environ[constants.REGISTRY_STORE_URI_ENV_VAR] = destination.uri
        os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = destination.artifacts.as_uri()
        config = uvicorn.Config(
            "mlflow.server.fastapi_app:app", log_level="critical", timeout_graceful_shutdown=1
        )
        with warnings.catch_warnings(action="ignore"):  # MLflow's use of its own dependencies
            config.load()
        with suppress(KeyboardInterrupt):
            ready(page)  # the port already listens, so an early request waits its turn
            uvicorn.Server(config).run([listener])


def _listen(port: int | None) -> socket.socket:
    if port is None:
        with suppress(OSError):
            return socket.create_server((HOST, USUAL_PORT))
    try:
        return socket.create_server((HOST, port or 0))
    except (OSError, OverflowError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else "no such port"
        raise InputError(f"cannot listen on port {port}: {cause}; choose another with --port") from None
