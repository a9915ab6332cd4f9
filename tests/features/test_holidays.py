"""Public holidays as flags, and kept out of the seasonal lags."""

import numpy as np
import pandas as pd
import pytest

from steadycast import InputError, Study
from tests.worlds import candidates_of, of, run

# The Community of Madrid's own day, and the Assumption.
REGIONAL, NATIONAL = pd.Timestamp("2023-05-02"), pd.Timestamp("2023-08-15")
DAY = pd.Timedelta(days=1)


def built(times, horizon, place="ES-MD", source=None, **settings):
    frame = pd.DataFrame({"y": 100 + np.random.default_rng(0).random(len(times))}, times)
    sources, features = {"a": {"frame": frame, **(source or {})}}, {"holidays": place}
    study = Study(
        sources=sources, target="y", methods=["ols"], horizons=[horizon], features=features, **settings
    )
    return frame["y"], candidates_of(study)


def test_flags_describe_the_outcomes_day_and_its_neighbours():
    days = pd.date_range("2023-01-01", "2023-08-13")
    names = [f"calendar.{name}_ahead" for name in ("before_holiday", "holiday", "after_holiday")]
    flags = built(pd.date_range("2023-01-01", "2023-09-30"), 3)[1][names]
    np.testing.assert_array_equal(flags[NATIONAL - 4 * DAY : NATIONAL - 2 * DAY], np.eye(3))
    pd.testing.assert_frame_equal(built(days, 3)[1][names], flags.loc[: days[-1]])
    assert flags.loc[REGIONAL - 3 * DAY, names[1]] == 1
    assert built(days, 3, "es")[1].loc[REGIONAL - 3 * DAY, names[1]] == 0


def test_hours_follow_the_local_day_and_months_count_their_holidays():
    hours = pd.date_range("2023-08-01", periods=600, freq="h", tz="Europe/Madrid")
    np.testing.assert_array_equal(built(hours, 1)[1]["calendar.holiday"], hours.day == 15)
    months = built(pd.date_range("2015-01-01", "2023-12-01", freq="MS"), 1, "ES")[1]
    assert months.loc["2023-11-01", "calendar.holiday_ahead"] == 3  # 6, 8 and 25 December


@pytest.mark.parametrize("delay", [0, 1])
def test_a_holiday_is_passed_over_in_next_weeks_lags(delay):
    days = pd.date_range("2023-01-01", "2023-09-30")
    y, candidates = built(days, 1, source={"delay": f"{delay}d"}, transform="level")
    row = candidates.loc[NATIONAL + 6 * DAY]
    assert row["a.y_cycle7_mean1"] == row[f"a.y_lag{7 - delay}"] == y[NATIONAL - 7 * DAY]
    assert candidates.loc[NATIONAL + delay * DAY, "a.y_lag1"] == y[NATIONAL]
    effect = candidates["a.y_holiday_effect_ahead"]
    sundays = y[NATIONAL - 23 * DAY : NATIONAL : 7]
    assert effect[NATIONAL - DAY] == pytest.approx(sundays.mean() - y[NATIONAL - 7 * DAY])
    assert effect[NATIONAL] == effect[NATIONAL - 2 * DAY] == 0


def test_traffic_that_halves_on_holidays_is_foreseen():
    days = pd.date_range("2019-01-01", "2023-12-31")
    closed = days.strftime("%m-%d").isin(
        ["01-01", "01-06", "05-01", "08-15", "10-12", "11-01", "12-08", "12-25"]
    )
    traffic = np.where(closed | (days.day_of_week == 6), 50, 100) + np.random.default_rng(0).random(len(days))
    errors = []
    for features in ({}, {"holidays": "ES"}):
        settings = {"methods": ["ridge"], "features": features, "refit_every": 200}
        rows = of(run({"a": pd.Series(traffic, days, name="y")}, "y", **settings), "ridge")
        errors.append((rows["forecast"] - rows["actual"])[rows["time"].isin(days[closed])].abs().mean())
    assert errors[1] < errors[0] / 2


@pytest.mark.parametrize(
    ("place", "message"),
    [("Narnia", "ISO code"), ("ES-MAD", 'no region "MAD".*MD'), (False, "Norway needs quotes")],
)
def test_an_unknown_place_is_refused(place, message):
    with pytest.raises(InputError, match=message):
        built(pd.date_range("2023-01-01", periods=100), 1, place)
