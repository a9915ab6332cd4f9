"""statsforecast at each origin: MSTL for hours and weeks, and otherwise the mean of AutoETS and AutoTheta."""

import sys

import numpy as np
from statsforecast.models import MSTL, AutoETS, AutoTheta


def models_and_rows(season):
    """The models for a season's length, and how many of the newest rows they are fitted on."""
    if season == 24:
        return [MSTL([24, 7 * 24])], 6 * 7 * 24
    if season == 52:
        return [MSTL([52])], 520
    return [AutoETS(season), AutoTheta(season)], 240 if season == 12 else 520


def path(past, season, steps, percent):
    models, rows = models_and_rows(season)
    made = [model.forecast(past[-rows:], steps, level=[percent]) for model in models]
    return np.mean([[one[key] for key in (f"lo-{percent}", "mean", f"hi-{percent}")] for one in made], 0).T


if __name__ == "__main__":
    with np.load(sys.argv[1]) as job:
        y, settings = job["y"], [int(job[key]) for key in ("season", "steps", "percent")]
        np.save(sys.argv[2], [path(y[: origin + 1], *settings) for origin in job["origins"]])
