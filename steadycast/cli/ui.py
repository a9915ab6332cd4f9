"""``steadycast ui``."""

import threading
import webbrowser

from steadycast.errors import InputError
from steadycast.reporting.terminal import say
from steadycast.tracking.destination import Destination
from steadycast.tracking.ui import first_page, serve


def run(*, port: int | None, browser: bool) -> None:
    destination = Destination.current()

    def serving(page: str) -> None:
        say(f"MLflow: {page}\nPress Ctrl-C to stop.")
        if browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(page,), daemon=True).start()

    if destination.is_database:
        serve(destination, port, serving)
    elif destination.is_server:
        page = first_page(destination, destination.shown)
        say(f"MLflow: {page}")
        if browser:
            webbrowser.open(page)
    else:
        raise InputError(
            f"MLFLOW_TRACKING_URI is {destination.shown}, which is neither a web address nor a database; "
            "open that service's own pages, or unset the variable"
        )
