"""The process that carries the queue to MLflow.

It gets ready, reads an experiment's name on standard input, delivers, and answers with one line.
"""

import gc
import json
import os
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, NoReturn

from filelock import FileLock, Timeout

from steadycast.reporting.tracking.database import connect
from steadycast.reporting.tracking.destination import Destination
from steadycast.reporting.tracking.dispatch import Logged, waiting
from steadycast.reporting.tracking.outbox import Outbox, read_entry

if TYPE_CHECKING:
    from steadycast.reporting.tracking.delivery import Delivery

PATIENCE = 10  # seconds that MLflow may stay silent
TICK = 0.25
SLOWEST_LINK = 100_000  # bytes a second
AWAITED_STEPS = 300  # about as many runs; the caller does not wait for more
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
        self._deadline, self._steps = float("inf"), 0

    def run(self, experiment: str) -> NoReturn:
        threading.Thread(target=self._watch, daemon=True).start()
        try:
            with self._turn():
                self._end(self._deliver(experiment))
        except Exception as error:
            self._end(waiting(self._destination, self._cause(error)))

    def _deliver(self, name: str) -> Logged:
        from steadycast.reporting.tracking.delivery import Delivery

        self._outbox.tidy()
        delivery = Delivery(connect(self._destination), self._destination, self._step)
        experiment = delivery.experiment(name)
        if problems := self._empty_queue(delivery):
            return waiting(self._destination, problems[0])
        if self._destination.is_server:
            return Logged(f"MLflow: {self._destination.shown}/#/experiments/{experiment}/runs")
        return Logged(f'MLflow: experiment "{name}" in {self._destination.shown}; steadycast ui opens it')

    def _empty_queue(self, delivery: "Delivery") -> list[str]:
        """An entry that fails stays, and does not hold up the others."""
        problems = []
        for folder in self._outbox.waiting():
            try:
                delivery.deliver(read_entry(folder), folder)
                self._outbox.remove(folder)
            except Exception as error:
                problems.append(self._cause(error))
        return problems

    def _turn(self) -> FileLock:
        lock = FileLock(self._destination.lock("queue"))
        try:
            return lock.acquire(AWAITED_TURN)
        except Timeout:
            self._carry_on()
            return lock.acquire()

    def _step(self, upload: int) -> None:
        self._deadline = time.monotonic() + PATIENCE + upload / SLOWEST_LINK
        self._steps += 1
        if self._steps == AWAITED_STEPS:
            self._carry_on()

    def _watch(self) -> None:
        """Time in which this process works is not MLflow's silence, however slow the machine is."""
        while time.monotonic() < self._deadline:
            worked = time.process_time()
            time.sleep(TICK)
            if time.process_time() - worked > TICK / 50:
                self._deadline += TICK
        self._end(waiting(self._destination, f"no answer in {PATIENCE} seconds"))

    def _cause(self, error: BaseException) -> str:
        """The innermost error is the plainest."""
        while inner := error.__cause__ or (None if error.__suppress_context__ else error.__context__):
            error = inner
        text = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
        return self._destination.scrubbed(text).splitlines()[0][:300].rstrip(".")

    def _carry_on(self) -> None:
        self._say(Logged(f"MLflow: logging to {self._destination.shown} continues in the background"))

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
    destination = Destination.current()
    errand = Errand(destination)
    gc.disable()  # collections take a quarter of the imports' time, and find nothing
    with suppress(Exception):  # the delivery tries again, and says why
        connect(destination)
    gc.freeze()
    gc.enable()
    if request := sys.stdin.read():
        errand.run(json.loads(request))


if __name__ == "__main__":
    main()
