"""The process that holds a Prefect server: ``python -m steadycast.server.host``.

Importing Prefect takes most of a server's start, so this process does that while its parent checks the
user's input. It opens no port and no database until the parent writes the folder and the port to its standard
input, as a line of JSON. It replies with a line that holds the port or the cause of a failure. It exits when
its standard input closes, which happens even if the parent is killed, so no server is left behind.

``create_app`` is internal to Prefect, which is one reason why pyproject.toml caps Prefect's version.
"""

import asyncio
import gc
import json
import os
import socket
import sys
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import Any

GRACE_SECONDS = 5.0


def main() -> None:
    request: Future[dict[str, Any]] = Future()
    serving, stop = threading.Event(), threading.Event()
    threading.Thread(target=_watch_parent, args=(request, serving, stop), daemon=True).start()
    # Imports create millions of objects and no garbage, so collecting during them only slows the start.
    gc.disable()
    from prefect.server.api.server import create_app

    try:
        folder = Path(request.result()["folder"])
        Path(os.environ["PREFECT_HOME"]).mkdir(parents=True, exist_ok=True)
        os.chdir(folder)
        with (folder / "server.log").open("a") as log:
            os.dup2(log.fileno(), sys.stderr.fileno())
        listener = socket.create_server(("127.0.0.1", request.result()["port"]))
        asyncio.run(_serve(create_app(final=True), folder, listener, serving, stop))
    except Exception as error:
        _answer(failure=str(getattr(error, "orig", error)).partition("\n")[0])
    os._exit(0)


def _watch_parent(request: Future[dict[str, Any]], serving: threading.Event, stop: threading.Event) -> None:
    """Pass on the parent's request, wait for the parent to go, and exit even if the server hangs."""
    if line := sys.stdin.readline():
        request.set_result(json.loads(line))
        sys.stdin.read()
    stop.set()
    if serving.is_set():
        threading.Event().wait(GRACE_SECONDS)
    os._exit(0)


def _answer(**reply: object) -> None:
    sys.stdout.write(json.dumps(reply) + "\n")
    sys.stdout.flush()


async def _serve(
    app: Any, folder: Path, listener: socket.socket, serving: threading.Event, stop: threading.Event
) -> None:
    import uvicorn

    from steadycast.server.database import prepare_database

    await prepare_database(folder / "prefect.db")
    server = uvicorn.Server(
        uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=1)
    )
    running = asyncio.create_task(server.serve([listener]))
    while not (server.started or running.done()):
        await asyncio.sleep(0.01)
    if server.started:
        gc.freeze()  # Later collections skip the objects that the imports created.
        gc.enable()
        serving.set()
        _answer(port=listener.getsockname()[1])
        await asyncio.to_thread(stop.wait)
        server.should_exit = True
    await running


if __name__ == "__main__":
    main()
