"""Which tracks are fitted together, and when."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from steadycast.datasets.clock import instants
from steadycast.walkforward.batch import Refit
from steadycast.walkforward.track import Track, refit_grid, seeds


def groups(tracks: Sequence[Track]) -> list[list[Track]]:
    """The tracks that share their fits: one alone, a target's horizons, or those of all targets."""
    found: dict[object, list[Track]] = {}
    for track in tracks:
        forecaster = track.config.forecaster
        target = None if forecaster.pooled else track.target.name
        horizon = track.horizon if forecaster._reads_candidates else None
        found.setdefault((track.config.name, target, horizon), []).append(track)
    return list(found.values())


def parts(tracks: Sequence[Track]) -> list[list[Track]]:
    """The smallest sets of whole targets that can be walked and scored apart from the rest."""
    return [list(tracks)] if any(track.config.forecaster.pooled for track in tracks) else by_target(tracks)


def by_target(tracks: Sequence[Track]) -> list[list[Track]]:
    """The tracks of each target, which a plan lists together."""
    return [list(own) for _, own in groupby(tracks, lambda track: track.target.name)]


def plan_refits(tracks: Sequence[Track]) -> tuple[list[Refit], int]:
    """A group's refits, oldest first, and how many of them come first only to vote on a selection."""
    # A target's longest horizon has the earliest origins, and its shortest has the latest.
    leads = [
        own[0]
        if len(own) == 1
        else replace(own[-1], wanted=range(own[-1].wanted.start, own[0].wanted.stop, own[0].wanted.step))
        for own in by_target(tracks)
    ]
    if leads[0].config.forecaster.pooled:
        return _pooled_refits(leads), 0
    windows, voters = leads[0].windows()
    return [(window,) for window in windows], voters


def _pooled_refits(leads: Sequence[Track]) -> list[Refit]:
    """Refits fall on the clock of all targets' steps together, and each knows what was over by then."""
    config, absolute = leads[0].config, all(track.target.cutoffs.tz for track in leads)
    cutoffs = [instants(track.target.cutoffs, absolute=absolute) for track in leads]
    clock = np.unique(np.concatenate(cutoffs))
    anchors = [own[t.anchor] for t, own in zip(leads, cutoffs, strict=True) if t.anchor is not None]
    anchor = int(np.searchsorted(clock, min(anchors))) if anchors else None
    moments = clock[refit_grid(config, anchor, len(clock))]
    shared_seeds, columns = seeds(config.seed, moments), []
    for track, own in zip(leads, cutoffs, strict=True):
        origins = np.minimum(np.searchsorted(own, moments), track.wanted.stop)
        observed = np.append(-1, np.flatnonzero(np.isfinite(track.target.last)))
        fitted_at = observed[np.searchsorted(observed, np.searchsorted(own, moments, "right")) - 1]
        windows = track.windows_at(
            origins, np.append(origins[1:], track.wanted.stop), fitted_at, shared_seeds
        )
        columns.append([window if window.stop > 0 else None for window in windows])
    return [
        refit
        for refit in zip(*columns, strict=True)
        if any(w and w.fitted_at >= 0 for w in refit)
        and any(w and len(w.serves) and w.stop > t.first_walked for t, w in zip(leads, refit, strict=True))
    ]
