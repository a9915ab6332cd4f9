"""Starts the courier process and hears what it has to say."""

import atexit
import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

from steadycast.basics import telemetry
from steadycast.tracking.destination import Destination


@dataclass(frozen=True)
class Logged:
    """``where`` is a line for the terminal, and ``problem`` a warning if something is not yet logged."""

    where: str
    problem: str | None = None


class Courier:
    """A process that gets ready at once, and delivers the queue when it is told to."""

    def __init__(self) -> None:
        telemetry.switch_off()
        self.destination, self.started = Destination.current(), time.time()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.courier"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )

    def is_usable(self) -> bool:
        return self._process.poll() is None and self.destination == Destination.current()

    def deliver(self, experiment: str) -> Logged:
        """Wait for the courier's one line. It watches its own time, so the line always comes."""
        assert self._process.stdin and self._process.stdout
        with suppress(OSError), self._process.stdin as request:
            request.write(json.dumps(experiment).encode())
        with self._process.stdout as answer:
            line = answer.readline()
        if not line:
            return waiting(self.destination, f"the logging process ended with code {self._process.wait()}")
        threading.Thread(target=self._process.wait, daemon=True).start()  # it may still be at work
        return Logged(**json.loads(line))

    def dismiss(self) -> None:
        with self._process:
            self._process.kill()


_ready: list[Courier] = []


def warm_up() -> None:
    """Start importing MLflow and opening its database in the background, for the next log to use."""
    if _ready and not _ready[0].is_usable():
        _dismiss()
    if not _ready:
        with suppress(OSError):  # the log itself tries again, and says why
            _ready.append(Courier())


def started() -> float:
    """When the work that is being logged began: at ``warm_up``, if that was called."""
    return _ready[0].started if _ready else time.time()


def deliver(experiment: str) -> Logged:
    """Have the whole queue logged. ``experiment`` is the one that the answer points to."""
    warm_up()
    try:
        courier = _ready.pop() if _ready else Courier()
    except OSError as error:
        return waiting(Destination.current(), f"the logging process could not start: {error}")
    return courier.deliver(experiment)


def waiting(destination: Destination, cause: str) -> Logged:
    """The answer when something stays in the queue."""
    return Logged(
        f"MLflow: waiting in {destination.home / 'mlflow-queue'}",
        f"could not log to MLflow at {destination.shown}: {cause}. The next run logs what was missed.",
    )


@atexit.register
def _dismiss() -> None:
    while _ready:
        _ready.pop().dismiss()
