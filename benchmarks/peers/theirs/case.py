"""One target and horizon, as a peer is given it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

DAY, WEEK = 24, 168
LAGS = range(1, DAY + 1)
MEANS = (3, 6, 12, DAY, 3 * DAY, WEEK)
CYCLES = ((DAY, 1), (DAY, 7), (DAY, 28), (WEEK, 1), (WEEK, 4))  # a season, and how many turns to average
FILL_LIMIT = 6


@dataclass(frozen=True)
class Refit:
    """A model is trained on the origins ``train``, and forecasts from the origins ``serves``."""

    train: pd.DatetimeIndex
    serves: pd.DatetimeIndex


@dataclass(frozen=True)
class Case:
    """``frame`` is hourly, with the target as ``y`` and its gaps as they were."""

    frame: pd.DataFrame
    horizon: int
    refits: tuple[Refit, ...]
    logs: bool = False

    @classmethod
    def read(cls, folder):
        rows = pd.read_parquet(folder / "windows.parquet")
        refits = tuple(
            Refit(*(pd.DatetimeIndex(part["origin"][part["role"] == role]) for role in ("train", "serves")))
            for _, part in rows.groupby("refit")
        )
        frame = pd.read_parquet(folder / "data.parquet").asfreq("h")
        return cls(frame, int(rows["horizon"].iloc[0]), refits)

    @property
    def ahead(self):
        return pd.Timedelta(hours=self.horizon)

    @cached_property
    def y(self):
        """The target with its gaps bridged. It is observed at every origin, so no bridge reaches past one."""
        return (np.log(self.frame["y"]) if self.logs else self.frame["y"]).interpolate().bfill()

    def in_units(self, forecasts):
        return np.exp(forecasts) if self.logs else forecasts

    @cached_property
    def exog(self):
        """Inputs and calendar terms, indexed by the outcome's time as both peers expect.

        The peers read that row as known. So it holds what the origin knew, and the outcome's calendar.
        """
        inputs = self.frame.drop(columns="y").ffill(limit=FILL_LIMIT)
        parts = {"now": inputs} | {f"change{lag}": inputs.diff().shift(lag) for lag in range(3)}
        parts |= {f"gap{n}": inputs - inputs.rolling(n, min_periods=1).mean() for n in (6, DAY, WEEK)}
        known = pd.concat([part.add_suffix(f"_{name}") for name, part in parts.items()], axis=1)
        known = known.shift(self.horizon, freq="h")
        return known.join(calendar(known.index)).add_prefix("x_")


def calendar(times):
    waves = {
        f"{wave.__name__}{k}": wave(2 * np.pi * k * times.hour / DAY)
        for k in (1, 2, 3, 4)
        for wave in (np.sin, np.cos)
    }
    days = {f"day{day}": times.day_of_week == day for day in range(7)}
    return pd.DataFrame({"hour": times.hour, **waves, **days}, index=times, dtype=float)
