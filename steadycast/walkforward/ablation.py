"""Whether a source helps: a method's errors against its own errors without that source."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from steadycast.datasets.table import Note
from steadycast.inference.skill import NAIVE, compare
from steadycast.walkforward.comparison import ScoredMethod
from steadycast.walkforward.forecasts import Forecasts
from steadycast.walkforward.scores import relative_error
from steadycast.walkforward.tables import track_notes
from steadycast.walkforward.track import Track
from steadycast.walkforward.walk import WalkResult

ABLATION_COLUMNS = ("target", "horizon", "source", "gain", "gain_low", "gain_high", "verdict")
VERDICTS = {"beats naive": "helps", "worse": "hurts"}


def ablation_rows(
    track: Track, full: ScoredMethod, without: Mapping[str, ScoredMethod], claims: int
) -> list[dict[str, Any]]:
    """One row of the ablation table for each source in ``without``, at one target and horizon.

    The gain is one less the ratio of the mean absolute errors with and without the source. ``claims`` counts
    the rows of the whole table, so that the chance of any false "helps" in it is 5%.
    """
    scored = np.isfinite(full.made.actual)
    actual, forecast = full.made.actual[scored], full.made.forecast[scored]
    rows = []
    for source, reduced in without.items():
        # The test is that of skill, with the run that lacks the source in the place of the naive forecast.
        yardstick = reduced.made.forecast[scored]
        forecasts = {NAIVE: yardstick, "full": forecast}
        skill = compare(actual, yardstick, forecasts, track.overlap, comparisons=claims, seed=0)["full"]
        verdict = "failed" if full.failed or reduced.failed else VERDICTS.get(skill.verdict, skill.verdict)
        gains = 1 - relative_error(actual, forecast, yardstick), 1 - skill.rel_mae_high, 1 - skill.rel_mae_low
        values = track.target.name, track.horizon, source, *gains, verdict
        rows.append(dict(zip(ABLATION_COLUMNS, values, strict=True)))
    return rows


def fallback_notes(result: WalkResult, made: Forecasts) -> list[Note]:
    """Warns where naive stood in for a run without a source. Its intervals are not used, so get no note."""
    return [note for note in track_notes(result, made) if "fell back to naive" in note.message]


def ablation_notes(method: str | None, table: pd.DataFrame) -> list[Note]:
    """Warns where the ablation table cannot say whether the sources help."""
    if method is None:
        problem = "the naive forecasts use no sources; add a method that does, such as auto"
    elif table.empty:
        problem = f"{method} has no inputs to leave out; add a source, or check features.inputs"
    elif (table["gain"] == 0).all():
        problem = (
            f"{method} made the same forecasts without each source, so it used none of them; if it takes no "
            "inputs, list first a method that does"
        )
    else:
        return []
    return [Note(f"ablation: {problem}", warning=True)]
