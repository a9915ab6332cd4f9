"""Walks tracks: cuts their windows into batches, skips what is saved, and keeps the workers busy."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Protocol

from steadycast.features.candidates import Candidates
from steadycast.walkforward.batch import Batch, Fit
from steadycast.walkforward.cache import TrackCache, WindowCache
from steadycast.walkforward.track import Track, Window

TASK_SECONDS = 0.5  # long beside the cost of a task, and short enough to share out and to lose in a crash
WINDOW_SECONDS = 1e-4
QUEUE_SECONDS = 12  # the most work that waits at a time, and so the most that a crash loses
TASK_BYTES = 32_000_000


class Pending(Protocol):
    def result(self) -> list[list[Fit]]: ...


class Runner(Protocol):
    """Runs ``run_batches`` somewhere. At most ``capacity`` submissions wait at a time."""

    @property
    def capacity(self) -> int: ...

    def submit(self, batches: Sequence[Batch]) -> Pending: ...


@dataclass
class WalkResult:
    """A track with a fit for each of its windows. ``reused`` counts those that were saved."""

    track: Track
    names: tuple[str, ...]
    windows: list[Window]
    fits: dict[int, Fit] = field(default_factory=dict)
    reused: int = 0

    @property
    def finished(self) -> bool:
        return len(self.fits) == len(self.windows)


@dataclass(frozen=True)
class _Order:
    result: WalkResult
    shelf: TrackCache | None
    batch: Batch
    seconds: float


@dataclass
class _Pace:
    """Tasks lengthen as a walk goes on: a short one is shared out finely, and a long one pays for few tasks.

    Work is counted in the estimated seconds of orders, and ``done`` relates those to the clock.
    """

    capacity: int
    start: float = field(default_factory=time.monotonic)
    done: float = 0.0

    def is_enough(self, bundle: Sequence[_Order]) -> bool:
        queued = self.done * min(1 / 4, QUEUE_SECONDS / max(time.monotonic() - self.start, 1))
        return (
            sum(order.seconds for order in bundle) >= max(TASK_SECONDS / 2, queued / self.capacity)
            or sum(order.batch.candidates.values.nbytes for order in bundle) >= TASK_BYTES
        )


def walk(
    tracks: Iterable[Track],
    runner: Runner,
    saved: WindowCache | None = None,
    advance: Callable[[float], None] = lambda _: None,
    *,
    keep_newest: bool = False,
) -> Iterator[WalkResult]:
    """Yield the tracks in order as they finish. ``advance`` is told of progress, a whole track being 1."""
    open_tracks: deque[WalkResult] = deque()
    running: deque[tuple[list[_Order], Pending]] = deque()
    bundle: list[_Order] = []
    pace = _Pace(runner.capacity)

    def collect(leave: int) -> Iterator[WalkResult]:
        while True:
            while open_tracks and open_tracks[0].finished:
                yield open_tracks.popleft()
            if len(running) <= leave:
                return
            orders, pending = running.popleft()
            answers = zip(orders, pending.result(), strict=True)
            for _, of_a_track in groupby(answers, lambda answer: id(answer[0].result)):
                advance(_deliver(list(of_a_track)))
            pace.done += sum(order.seconds for order in orders)

    def send() -> None:
        running.append((bundle.copy(), runner.submit([order.batch for order in bundle])))
        bundle.clear()

    for track in tracks:
        result, orders = _open(track, saved, keep_newest)
        open_tracks.append(result)
        advance(result.reused / len(result.windows) if result.windows else 1)
        for order in orders:
            bundle.append(order)
            if pace.is_enough(bundle):
                send()
                yield from collect(leave=runner.capacity)
        yield from collect(leave=runner.capacity)
    if bundle:
        send()
    yield from collect(leave=0)


def _open(track: Track, saved: WindowCache | None, keep_newest: bool) -> tuple[WalkResult, Iterator[_Order]]:
    windows, voters = track.windows()
    if not windows:
        return WalkResult(track, (), []), iter(())
    candidates = track.candidates()
    result = WalkResult(track, candidates.names, windows[voters:])
    shelf = saved.shelf(track, candidates, windows) if saved else None
    if shelf:
        result.fits = shelf.load(result.windows[:-1] if keep_newest else result.windows)
        result.reused = len(result.fits)
    missing = [k for k in range(voters, len(windows)) if windows[k].origin not in result.fits]
    return result, _orders(result, shelf, candidates, windows, missing, keep_newest)


def _orders(
    result: WalkResult,
    shelf: TrackCache | None,
    candidates: Candidates,
    windows: list[Window],
    missing: list[int],
    keep_newest: bool,
) -> Iterator[_Order]:
    config, newest = result.track.config, windows[-1]
    cells = len(newest.train) * len(candidates.columns[newest.scale])
    seconds = (
        WINDOW_SECONDS + cells * config.pipeline.cost * (len(newest.train) / 3) ** config.pipeline.kernel
    )
    memory = config.steady.memory if config.steady else 0
    size = max(int(TASK_SECONDS / seconds), 4 * memory, 1)
    for _, numbered in groupby(enumerate(missing), lambda pair: pair[1] - pair[0]):
        run = [index for _, index in numbered]
        for start in range(run[0], run[-1] + 1, size):
            voters, stop = min(memory, start), min(start + size, run[-1] + 1)
            keep = keep_newest and stop == len(windows)
            batch = Batch.of(result.track, candidates, windows[start - voters : stop], voters, keep=keep)
            yield _Order(result, shelf, batch, seconds * len(batch.windows))


def _deliver(answers: list[tuple[_Order, list[Fit]]]) -> float:
    """Keep and save one track's fits together, since a save rewrites a file. Gives their share of it."""
    done = {
        window.origin: fit
        for order, fits in answers
        for window, fit in zip(order.batch.windows[order.batch.voters :], fits, strict=True)
    }
    result, shelf = answers[0][0].result, answers[0][0].shelf
    result.fits.update(done)
    if shelf:
        shelf.save(done)
    return len(done) / len(result.windows)
