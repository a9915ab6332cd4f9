import numpy as np
import pandas as pd
import pytest

from steadycast.datasets.frequency import infer_frequency


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize(
    ("step", "described"),
    [
        ("15min", "every 15 minutes"),
        ("h", "hourly"),
        ("D", "daily"),
        ("B", "trading days"),
        ("3D", "every 3 days"),
        ("W", "weekly"),
        ("MS", "monthly"),
        ("BME", "monthly"),
        ("QE", "quarterly"),
        ("YS", "yearly"),
    ],
)
def test_gaps_and_clock_changes_do_not_hide_the_frequency(step, described, zone):
    times = pd.date_range("1990-04-01", periods=60, freq=step, tz=zone).delete([7, 20, 21])
    assert str(infer_frequency(times)) == described


def test_a_market_that_rests_on_friday_has_trading_days():
    times = pd.bdate_range("2021", periods=60, freq="C", weekmask="Sun Mon Tue Wed Thu")
    assert infer_frequency(times).kind == "trading days"


def test_random_times_and_a_lone_time_are_irregular():
    seconds = np.random.default_rng(0).integers(1, 9000, 200).cumsum()
    assert infer_frequency(pd.to_datetime(seconds, unit="s")).kind == "irregular"
    assert infer_frequency(pd.DatetimeIndex(["2021"])).kind == "irregular"


def test_a_period_ends_by_the_wall_clock():
    days = pd.date_range("2021-03-10", periods=9, tz="America/New_York")
    assert (days[:-1] + infer_frequency(days).offset).equals(days[1:])
    months = pd.date_range("2021", periods=9, freq="QS")
    assert (months[:-1] + infer_frequency(months).offset).equals(months[1:])
