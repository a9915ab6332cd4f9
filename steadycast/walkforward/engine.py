"""Keeps the workers busy with the batches of a plan's walks."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Protocol

from steadycast.walkforward.batch import Batch, Fits
from steadycast.walkforward.cache import WindowCache
from steadycast.walkforward.track import Track
from steadycast.walkforward.walk import BATCH_SECONDS, Walk, WalkResult, groups

QUEUE_SECONDS = 12  # the most work that waits at a time, and so the most that a crash loses
TASK_BYTES = 32_000_000


class Pending(Protocol):
    def result(self) -> list[Fits]: ...


class Runner(Protocol):
    """Runs ``run_batches`` somewhere. At most ``capacity`` submissions wait at a time."""

    @property
    def capacity(self) -> int: ...

    def submit(self, batches: Sequence[Batch]) -> Pending: ...


@dataclass
class _Pace:
    """Tasks lengthen as a walk goes on: a short one is shared out finely, and a long one pays for few tasks.

    Work is counted in the estimated seconds of batches, and ``done`` relates those to the clock.
    """

    capacity: int
    start: float = field(default_factory=time.monotonic)
    done: float = 0.0

    def is_enough(self, bundle: Sequence[Batch]) -> bool:
        queued = self.done * min(1 / 4, QUEUE_SECONDS / max(time.monotonic() - self.start, 1))
        return (
            sum(batch.seconds for batch in bundle) >= max(BATCH_SECONDS / 2, queued / self.capacity)
            or sum(batch.nbytes for batch in bundle) >= TASK_BYTES
        )


def walk(
    tracks: Sequence[Track],
    runner: Runner,
    saved: WindowCache | None = None,
    advance: Callable[[float], None] = lambda _: None,
    *,
    keep_newest: bool = False,
) -> Iterator[WalkResult]:
    """Yield the tracks in order as they finish. ``advance`` is told of progress, a whole track being 1."""
    waiting = deque(tracks)
    opened: dict[int, tuple[Walk, WalkResult]] = {}
    running: deque[tuple[list[tuple[Walk, Batch]], Pending]] = deque()
    bundle: list[tuple[Walk, Batch]] = []
    pace = _Pace(runner.capacity)

    def collect(leave: int) -> Iterator[WalkResult]:
        while True:
            while waiting and id(waiting[0]) in opened and opened[id(waiting[0])][0].finished:
                yield opened.pop(id(waiting.popleft()))[1]
            if len(running) <= leave:
                return
            sent, pending = running.popleft()
            for owner, own in groupby(zip(sent, pending.result(), strict=True), lambda pair: pair[0][0]):
                advance(owner.deliver([(batch, fits) for (_, batch), fits in own]))
            pace.done += sum(batch.seconds for _, batch in sent)

    def send() -> None:
        running.append((bundle.copy(), runner.submit([batch for _, batch in bundle])))
        bundle.clear()

    for group in groups(tracks):
        begun = Walk(group, saved, keep_newest)
        opened |= {id(result.track): (begun, result) for result in begun.results()}
        advance(begun.progress)
        for batch in begun.batches:
            bundle.append((begun, batch))
            if pace.is_enough([batch for _, batch in bundle]):
                send()
                yield from collect(leave=runner.capacity)
        yield from collect(leave=runner.capacity)
    if bundle:
        send()
    yield from collect(leave=0)
