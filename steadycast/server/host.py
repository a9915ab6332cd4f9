"""The process that holds a Prefect server: ``python -m steadycast.server.host``.

It imports Prefect at once, which is most of a server's start, but opens no port and no database until its
parent writes a line: the folder and the port, as JSON. It answers with a line, the port or a failure, and
ends when its input does. That happens however the parent ends, so no server is ever left behind.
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
    order: Future[dict[str, Any]] = Future()
    serving, stop = threading.Event(), threading.Event()
    threading.Thread(target=_listen, args=(order, serving, stop), daemon=True).start()
    gc.disable()  # imports make millions of objects and no garbage
    from prefect.server.api.server import create_app

    try:
        folder = Path(order.result()["folder"])
        Path(os.environ["PREFECT_HOME"]).mkdir(parents=True, exist_ok=True)
        os.chdir(folder)
        with (folder / "server.log").open("a") as log:
            os.dup2(log.fileno(), sys.stderr.fileno())
        listener = socket.create_server(("127.0.0.1", order.result()["port"]))
        asyncio.run(_serve(create_app(final=True), folder, listener, serving, stop))
    except Exception as error:
        _answer(failure=str(getattr(error, "orig", error)).partition("\n")[0])
    os._exit(0)


def _listen(order: Future[dict[str, Any]], serving: threading.Event, stop: threading.Event) -> None:
    if line := sys.stdin.readline():
        order.set_result(json.loads(line))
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
        gc.freeze()
        gc.enable()
        serving.set()
        _answer(port=listener.getsockname()[1])
        await asyncio.to_thread(stop.wait)
        server.should_exit = True
    await running


if __name__ == "__main__":
    main()
