"""The process that carries the queue to MLflow.

It gets ready, reads an experiment's name on standard input, delivers, and answers with one line.
"""

import gc
import json
import math
import os
import sys
import threading
import time
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict
from importlib import import_module
from typing import TYPE_CHECKING, NoReturn

from filelock import FileLock, Timeout

from steadycast.tracking.database import connect
from steadycast.tracking.destination import Destination
from steadycast.tracking.dispatch import Logged, waiting
from steadycast.tracking.outbox import Outbox, read_entry
from steadycast.tracking.view import runs_table

if TYPE_CHECKING:
    from steadycast.tracking.delivery import Delivery

PATIENCE = 10  # seconds that MLflow may stay silent
TICK = 0.25
SLOWEST_LINK = 100_000  # bytes a second
AWAITED_TURN = 20  # seconds that the caller waits while another courier has the queue
SETTINGS = {
    # A repeated request can make a run twice. The queue does the retrying.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_ENABLE_ASYNC_LOGGING": "false",
}


class Errand:
    """One delivery of the queue, which ends the process if MLflow stays silent."""

    def __init__(self, destination: Destination) -> None:
        self._destination, self._outbox = destination, Outbox(destination.home)
        self._answer = os.fdopen(os.dup(1), "w")
        os.dup2(2, 1)  # what MLflow prints is no answer
        self._answering = threading.Lock()
        self._deadline = math.inf
        threading.Thread(target=self._watch, daemon=True).start()

    def get_ready(self) -> None:
        gc.disable()  # imports make many objects and no garbage
        self._step(0)
        with suppress(Exception):  # the delivery tries again, and says why
            connect(self._destination)
            import_module(f"{__package__}.delivery")
        self._deadline = math.inf
        gc.freeze()
        gc.enable()

    def run(self, experiment: str) -> NoReturn:
        try:
            with self._turn():
                self._end(self._deliver(experiment))
        except Exception as error:
            self._end(waiting(self._destination, self._destination.cause(error)))

    def _deliver(self, name: str) -> Logged:
        from steadycast.tracking.delivery import Delivery

        self._outbox.tidy()
        self._step(0)
        delivery = Delivery(connect(self._destination), self._destination, self._step)
        experiment = delivery.experiment(name).experiment_id
        if problems := self._empty_queue(delivery):
            return waiting(self._destination, problems[0])
        if self._destination.is_server:
            return Logged(f"MLflow: {runs_table(self._destination.shown, experiment)}")
        return Logged(f'MLflow: experiment "{name}" in {self._destination.shown}; steadycast ui opens it')

    def _empty_queue(self, delivery: "Delivery") -> list[str]:
        """An entry that fails stays, and does not hold up the others."""
        problems = []
        for folder in self._outbox.waiting():
            try:
                delivery.deliver(read_entry(folder), folder)
                self._outbox.remove(folder)
            except Exception as error:
                problems.append(self._destination.cause(error))
        return problems

    def _turn(self) -> AbstractContextManager[object]:
        lock = FileLock(self._destination.lock("queue"))
        try:
            return lock.acquire(AWAITED_TURN)
        except Timeout:
            self._say(Logged(f"MLflow: logging to {self._destination.shown} continues in the background"))
            return lock.acquire()

    def _step(self, upload: int) -> None:
        self._deadline = time.monotonic() + PATIENCE + upload / SLOWEST_LINK

    def _watch(self) -> None:
        """Time in which this process works is not MLflow's silence, however slow the machine is."""
        while time.monotonic() < self._deadline:
            worked = time.process_time()
            time.sleep(TICK)
            if time.process_time() - worked > TICK / 50:
                self._deadline += TICK
        self._end(waiting(self._destination, f"no answer in {PATIENCE} seconds"))

    def _say(self, logged: Logged) -> None:
        """Only the first answer is given, and the caller may be gone."""
        with self._answering, suppress(OSError):
            if not self._answer.closed:
                with self._answer:
                    self._answer.write(json.dumps(asdict(logged)) + "\n")

    def _end(self, logged: Logged) -> NoReturn:
        self._say(logged)
        os._exit(0)  # a call that hangs cannot be interrupted, and all that was written is committed


def main() -> None:
    os.environ.update(SETTINGS)
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "30")  # ends a large upload that stalls
    errand = Errand(Destination.current())
    errand.get_ready()
    if request := sys.stdin.read():
        errand.run(json.loads(request))


if __name__ == "__main__":
    main()
