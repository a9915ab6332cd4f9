"""The separate process that sends the queue to MLflow, and the caller's handle on it.

The process imports MLflow at once, while the caller is still working. It then waits for an experiment's name
on standard input, delivers the queue, and answers with one line of JSON.
"""

import atexit
import gc
import json
import math
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from importlib import import_module
from typing import NoReturn

from steadycast.basics import telemetry
from steadycast.tracking.destination import Destination, connect

SILENCE_LIMIT = 10  # seconds that MLflow may take to answer
LOCK_WAIT = 20  # seconds that the caller waits while another process is delivering the queue
SLOWEST_UPLOAD = 100_000  # bytes a second
TICK = 0.25  # seconds between two looks at the deadline


@dataclass(frozen=True)
class Logged:
    """``where`` is a line for the terminal, and ``problem`` a warning if something is not yet logged."""

    where: str
    problem: str | None = None


class LoggingProcess:
    """The caller's handle on one process, which serves one delivery."""

    def __init__(self) -> None:
        telemetry.switch_off()
        self.destination, self.started = Destination.current(), time.time()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import _Worker; _Worker().run()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={"MLFLOW_HTTP_REQUEST_TIMEOUT": "30"}  # ends a large upload that stalls
            | os.environ
            | {
                "PYTHONPATH": os.pathsep.join(sys.path),
                # A repeated request can create a run twice, so the queue does the retrying.
                "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
                "MLFLOW_ENABLE_ASYNC_LOGGING": "false",
            },
        )

    def is_usable(self) -> bool:
        return self._process.poll() is None and self.destination == Destination.current()

    def deliver(self, experiment: str) -> Logged:
        """Wait for the answer. No timeout is needed here, because the process enforces its own."""
        assert self._process.stdin and self._process.stdout
        with suppress(OSError), self._process.stdin as request:
            request.write(json.dumps(experiment).encode())
        with self._process.stdout as answer:
            line = answer.readline()
        if not line:
            return _postponed(self.destination, f"the logging process ended with code {self._process.wait()}")
        threading.Thread(target=self._process.wait, daemon=True).start()  # it may still be at work
        return Logged(**json.loads(line))

    def stop(self) -> None:
        with self._process:
            self._process.kill()


_idle: list[LoggingProcess] = []  # the process that ``warm_up`` started, until a delivery takes it


def warm_up() -> None:
    """Start importing MLflow and opening its database in the background, for the next log to use."""
    if _idle and not _idle[0].is_usable():
        _stop_idle()
    if not _idle:
        with suppress(OSError):  # ``deliver`` tries again, and reports the error
            _idle.append(LoggingProcess())


def started() -> float:
    """When the work that is being logged began: at ``warm_up``, if that was called."""
    return _idle[0].started if _idle else time.time()


def deliver(experiment: str) -> Logged:
    """Have the whole queue logged. ``experiment`` is the one that the answer points to."""
    warm_up()
    try:
        process = _idle.pop() if _idle else LoggingProcess()
    except OSError as error:
        return _postponed(Destination.current(), f"the logging process could not start: {error}")
    return process.deliver(experiment)


@atexit.register
def _stop_idle() -> None:
    while _idle:
        _idle.pop().stop()


def _postponed(destination: Destination, cause: str) -> Logged:
    return Logged(
        f"MLflow: waiting in {destination.queue}",
        f"could not log to MLflow at {destination.shown}: {cause}. The next run logs what was missed.",
    )


class _Worker:
    """What runs inside the logging process. A second thread ends the process if MLflow stays silent."""

    def __init__(self) -> None:
        self._destination, self._deadline = Destination.current(), math.inf
        self._pipe, self._pipe_lock = os.fdopen(os.dup(1), "w"), threading.Lock()
        os.dup2(2, 1)  # keeps what MLflow prints out of the answer
        threading.Thread(target=self._watch_deadline, daemon=True).start()

    def run(self) -> None:
        gc.disable()  # imports make many objects and no garbage
        self._renew_deadline(0)
        with suppress(Exception):  # the delivery tries again, and reports the error
            connect(self._destination)
            import_module(f"{__package__}.delivery")
        self._deadline = math.inf
        gc.freeze()
        gc.enable()
        if request := sys.stdin.read():
            try:
                self._exit(self._deliver(json.loads(request)))
            except Exception as error:
                self._exit(_postponed(self._destination, self._destination.cause(error)))

    def _deliver(self, name: str) -> Logged:
        from filelock import FileLock, Timeout

        from steadycast.tracking.delivery import Delivery
        from steadycast.tracking.queue import tidy
        from steadycast.tracking.ui import runs_table

        destination = self._destination
        lock = FileLock(destination.lock("queue"))
        try:
            held = lock.acquire(LOCK_WAIT)
        except Timeout:
            self._answer(Logged(f"MLflow: logging to {destination.shown} continues in the background"))
            held = lock.acquire()
        with held:
            tidy(destination.queue)  # before connecting, so that the queue stays small during an outage
            self._renew_deadline(0)
            delivery = Delivery(connect(destination), destination, self._renew_deadline)
            experiment = delivery.experiment(name).experiment_id
            if errors := delivery.deliver_queue():
                raise errors[0]
        if destination.is_server:
            return Logged(f"MLflow: {runs_table(destination.shown, experiment)}")
        return Logged(f'MLflow: experiment "{name}" in {destination.shown}; steadycast ui opens it')

    def _renew_deadline(self, upload_bytes: int) -> None:
        self._deadline = time.monotonic() + SILENCE_LIMIT + upload_bytes / SLOWEST_UPLOAD

    def _watch_deadline(self) -> None:
        """Time that this process spends computing is not counted, so a slow machine causes no timeout."""
        while time.monotonic() < self._deadline:
            worked = time.process_time()
            time.sleep(TICK)
            if time.process_time() - worked > TICK / 50:
                self._deadline += TICK
        self._exit(_postponed(self._destination, f"no answer in {SILENCE_LIMIT} seconds"))

    def _answer(self, logged: Logged) -> None:
        """Only the first answer is sent. The caller may have ended by now, which is no error."""
        with self._pipe_lock, suppress(OSError):
            if not self._pipe.closed:
                with self._pipe:
                    self._pipe.write(json.dumps(asdict(logged)) + "\n")

    def _exit(self, logged: Logged) -> NoReturn:
        self._answer(logged)
        os._exit(0)  # a call that hangs cannot be interrupted, and all that was written is committed
