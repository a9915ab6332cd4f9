"""Calendar terms. They describe the origin: each horizon has its own model, so that fixes the outcome's
place in the cycle too, and needs no knowledge of future closures.
"""

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats
from steadycast.datasets.frequency import Frequency

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def calendar_terms(times: pd.DatetimeIndex, frequency: Frequency) -> dict[str, Floats]:
    """Waves over the day for intraday clocks, weekday flags up to daily ones, waves over the year above."""
    terms: dict[str, Floats] = {}
    if frequency.kind == "intraday":
        terms |= _waves("hour", np.asarray(times.hour + times.minute / 60) / 24, 3)
    if frequency.step.days < 7:
        weekday = np.asarray(times.day_of_week)
        terms |= {f"calendar.{name}": (weekday == day).astype(float) for day, name in enumerate(WEEKDAYS)}
    else:
        terms |= _waves("year", np.asarray(times.day_of_year) / 365.25, 2)
    return terms


def _waves(cycle: str, phase: Floats, harmonics: int) -> dict[str, Floats]:
    return {
        f"calendar.{cycle}_{wave.__name__}{k if k > 1 else ''}": wave(2 * np.pi * k * phase)
        for k in range(1, harmonics + 1)
        for wave in (np.sin, np.cos)
    }
