"""The walk of one group of tracks: what is saved, the batches still to fit, and the results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from steadycast.features.candidates import Candidates
from steadycast.forecasters.base import Fit
from steadycast.forecasters.history import HorizonData, TargetData, Window
from steadycast.walkforward.batch import Batch, Fits, Refit
from steadycast.walkforward.cache import WindowCache
from steadycast.walkforward.fingerprints import refit_keys
from steadycast.walkforward.refits import by_target, groups, parts, plan_refits
from steadycast.walkforward.track import Track

__all__ = ["Walk", "WalkResult", "groups", "parts"]

BATCH_SECONDS = 0.5  # long beside the cost of a task, and short enough to share out and to lose in a crash
WINDOW_SECONDS = 1e-4
RAW_ORIGIN_SECONDS = 1e-3
PRETRAINED_ORIGIN_SECONDS = 0.5


@dataclass
class WalkResult:
    """A track with a fit for each of its windows, by origin. ``reused`` counts those that were saved.

    ``partner`` is the result of the pretrained model that the method is blended with, if there is one.
    """

    track: Track
    names: tuple[str, ...]
    windows: list[Window]
    fits: dict[int, Fit] = field(default_factory=dict)
    reused: int = 0
    partner: "WalkResult | None" = None


class Walk:
    """Builds a group's candidates, loads its saved windows, and cuts the rest into ``batches``.

    With ``keep_newest`` the newest refit is always fitted, and its results hold the fitted models.
    """

    def __init__(
        self, tracks: Sequence[Track], cache: WindowCache | None = None, keep_newest: bool = False
    ) -> None:
        self._targets = by_target(tracks)
        refits, voters = plan_refits(tracks)
        # A forecaster of raw series has the same inputs at every horizon.
        candidates = [own[0].candidates() for own in self._targets] if refits else []
        self._places = [place for place, own in enumerate(self._targets) for _ in own]
        self._results = [
            WalkResult(track, candidates[place].names if refits else (), _serving(refits[voters:], place))
            for track, place in zip(tracks, self._places, strict=True)
        ]
        self._caches = []
        if cache and refits:
            keys = refit_keys(self._targets, candidates, refits)
            for result, place in zip(self._results, self._places, strict=True):
                own = {
                    w.origin: key
                    for r, key in zip(refits, keys, strict=True)
                    if (w := r[place]) and len(w.serves)
                }
                self._caches.append(cache.of(result.track, own))
                result.fits = self._caches[-1].load(result.windows[:-1] if keep_newest else result.windows)
        missing = [k for k in range(voters, len(refits)) if not self._is_done(refits[k])]
        for result, place in zip(self._results, self._places, strict=True):
            for window in _serving([refits[k] for k in missing], place) if result.fits else ():
                result.fits.pop(window.origin, None)
            result.reused = len(result.fits)
        self.batches = list(self._cut(candidates, refits, missing, keep_newest)) if missing else []

    def results(self) -> list[WalkResult]:
        """One for each track, in their order."""
        return self._results

    def deliver(self, done: Sequence[tuple[Batch, Fits]]) -> None:
        """Keep and save some batches' fits, together since a save rewrites a file."""
        fitted = [
            pair for batch, fits in done for pair in zip(batch.windows[batch.voters :], fits, strict=True)
        ]
        for number, (result, place) in enumerate(zip(self._results, self._places, strict=True)):
            own = {w.origin: fit for refit, fits in fitted if (w := refit[place]) and (fit := fits[number])}
            result.fits.update(own)
            if self._caches:
                self._caches[number].save(own)

    def _is_done(self, refit: Refit) -> bool:
        return all(
            window.origin in result.fits
            for result, place in zip(self._results, self._places, strict=True)
            if (window := refit[place]) and len(window.serves)
        )

    def _cut(
        self, candidates: list[Candidates], refits: list[Refit], missing: list[int], keep_newest: bool
    ) -> Iterator[Batch]:
        """Runs of consecutive refits, each after the earlier ones that its forecaster remembers."""
        lead = self._targets[0][0]
        forecaster, seconds = lead.config.forecaster, self._seconds(candidates, refits[-1])
        size = max(int(BATCH_SECONDS / seconds), 4 * forecaster._memory, 1)
        for _, numbered in groupby(enumerate(missing), lambda pair: pair[1] - pair[0]):
            run = [index for _, index in numbered]
            for start in range(run[0], run[-1] + 1, size):
                voters, stop = min(forecaster._memory, start), min(start + size, run[-1] + 1)
                chosen = refits[start - voters : stop]
                data = tuple(
                    target_data(own, candidates[place], [w for refit in chosen if (w := refit[place])])
                    for place, own in enumerate(self._targets)
                )
                keep = keep_newest and stop == len(refits)
                yield Batch(forecaster, data, chosen, voters, keep, seconds * len(chosen))

    def _seconds(self, candidates: list[Candidates], refit: Refit) -> float:
        """A rough time for one refit."""
        config, seconds = self._targets[0][0].config, WINDOW_SECONDS
        for own, window in zip(candidates, refit, strict=True):
            if window and config.forecaster._reads_candidates:
                cells = len(window.train) * len(own.columns[window.scale])
                seconds += cells * config.pipeline.cost * (len(window.train) / 3) ** config.pipeline.kernel
            elif window and config.forecaster._pretrained:
                seconds += PRETRAINED_ORIGIN_SECONDS * len(window.serves)
            elif window:
                seconds += RAW_ORIGIN_SECONDS * (config.refit_every or 1)
        return seconds


def target_data(tracks: Sequence[Track], candidates: Candidates, windows: Sequence[Window]) -> TargetData:
    """The data of one target's tracks, cut down to the steps that these windows read."""
    lead, target = tracks[0], tracks[0].tamed
    rows = slice(min((w.start for w in windows), default=0), max((w.stop for w in windows), default=0))
    cut = replace(candidates, values=candidates.values[rows])
    by_horizon = tuple(HorizonData(cut, track.baseline[rows], track.outcomes[rows]) for track in tracks)
    arrays = target.times[rows], target.actual[rows], target.known[rows], target.last[rows], lead.factor[rows]
    horizons = tuple(track.horizon for track in tracks)
    return TargetData(target.name, target.season, horizons, rows.start, *arrays, by_horizon)


def _serving(refits: Sequence[Refit], place: int) -> list[Window]:
    return [window for refit in refits if (window := refit[place]) and len(window.serves)]
