"""The columns that ``auto``'s anchored members read, beside the candidates that its selector chooses from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.datasets.target import Target
from steadycast.features import anchors
from steadycast.features.calendar import outcome_place, working_days
from steadycast.features.candidates import CandidateOptions, Candidates, InputSeries, Use
from steadycast.features.rolling import logarithm, shifted
from steadycast.features.settings import Scale


def with_anchors(
    candidates: Candidates, input_series: Sequence[InputSeries], target: Target, options: CandidateOptions
) -> Candidates:
    """The candidates, with further columns for each scale that no selector is offered."""
    places = {name: place for place, name in enumerate(candidates.names)}
    added: list[Floats] = []
    uses: dict[Scale, dict[int, Use]] = {scale: {} for scale in candidates.columns}
    shared = list(_of_the_outcome(input_series, target, options))
    for scale, own in uses.items():
        for name, values, use in (*_of_the_target(input_series[0], options, scale), *shared):
            if name not in places:
                places[name] = len(places)
                added.append(values)
            own[places[name]] = use
    described = (np.pad(a, (0, len(added))) for a in (candidates.lags, candidates.series, candidates.sources))
    lags, series, sources = described
    values = np.hstack([candidates.values, np.array(added).T])
    return replace(
        candidates,
        names=tuple(places),
        lags=lags,
        series=series,
        sources=sources,
        values=values,
        anchored=uses,
    )


def _of_the_target(
    item: InputSeries, options: CandidateOptions, scale: Scale
) -> Iterator[tuple[str, Floats, Use]]:
    """Anchors are stored as the outcome is modelled. One that is not yet known stands at the last value."""
    name, values, ahead = item.name, item.series.values, options.horizon + options.delay
    if scale == "log_change":
        name, values = f"{name}_log", logarithm(values)
    ordinary, cycles = item.holidays.ordinary(values) if item.holidays else values, options.seasons
    suffix, start = ("", np.zeros(len(values))) if scale == "level" else ("_gap", values)
    groups: dict[Use, anchors.Named] = {
        "anchor": iter([("last", values), *anchors.anchors(values, ordinary, ahead, cycles)]),
        "nearby": anchors.nearby_values(ordinary, ahead, cycles),
    }
    for use, group in groups.items():
        for kind, forecast in group:
            gap = np.where(np.isfinite(forecast), forecast, values) - start
            yield f"{name}_{use}_{kind}{suffix}", item.series.at_origins(gap), use
    yield f"{name}_now", item.series.at_origins(values), "level"
    for kind, distance in anchors.unusual_days(values, ahead, cycles):
        yield f"{name}_{kind}", item.series.at_origins(distance), "plain"
    if item.holidays:
        yield (
            f"{name}_holiday_effect_ahead",
            item.series.at_origins(item.holidays.effect(values, ahead)),
            "plain",
        )


def _of_the_outcome(
    input_series: Sequence[InputSeries], target: Target, options: CandidateOptions
) -> Iterator[tuple[str, Floats, Use]]:
    """What the calendar, and the inputs known ahead, say of the outcome's time."""
    if any(item.role == "calendar" and not item.outlook for item in input_series):
        for name, values in outcome_place(target, options.horizon).items():
            yield name, values, "place"
        for name, values in working_days(target, options.horizon).items():
            yield name, values, "plain"
    ahead_first = sorted(input_series, key=lambda item: item.role != "calendar")
    for name, outlook in ((item.name, item.outlook) for item in ahead_first if item.outlook):
        ahead = outlook.at(options.horizon)
        yield f"{name}_ahead", ahead, "ahead"
        yield f"{name}_ahead_change", ahead - outlook.at(0), "ahead"
        for length in [n for n in options.seasons if n != anchors.DAYS_A_YEAR][-1:]:
            yield f"{name}_ahead_change{length}", ahead - shifted(ahead, length), "ahead"
