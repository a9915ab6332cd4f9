"""Clocks and labels on which a careless join looks ahead."""

import numpy as np
import pandas as pd
import pytest

from steadycast import InputError, Study
from steadycast.study.as_of import AsOf
from steadycast.study.feeds import load_sources
from steadycast.study.origins import Live
from steadycast.study.plan import make_plan
from tests.worlds import PLAIN, bars, driven, of, run

START = pd.Timestamp("2019-01-01")


def counting(times):
    """A column that holds its own time, in days."""
    return pd.DataFrame({"t": (times.tz_localize(None) - START) / pd.Timedelta(days=1)}, times)


def plan(times, live=None, label=None, **others):
    target = pd.DataFrame({"y": np.random.default_rng(0).standard_normal(len(times))}, times)
    sources = {"a": {"frame": target, "label": label}, **others}
    study = Study(sources=sources, target="a.y", methods=["ols"], features=PLAIN)
    return make_plan(study, load_sources(study), live)


def newest_seen(times, others, origin, label=None):
    """The time of the newest row of ``others`` that an origin of ``times`` can see."""
    track = plan(times, label=label, b={"frame": counting(others), "aggregate": "last"}).tracks[-1]
    made = track.candidates()
    days = made.values[track.target.times.get_loc(origin), made.names.index("b.t_lag1")]
    return f"{(START + pd.Timedelta(days=days)).round('min'):%m-%d %H:%M}"


def span(freq, start="2019-01-01", end="2022-12-31"):
    return pd.date_range(start, end, freq=freq)


HOURS, DAYS, CLOSES = span("h", end="2019-06-30"), span("D"), span("B", "2019-01-01 16:00")
MONDAYS = span("W-MON").map(lambda day: day + pd.Timedelta(days=int(day == pd.Timestamp("2019-05-27"))))


@pytest.mark.parametrize(
    ("times", "others", "label", "origin", "seen"),
    [
        (HOURS, span("D", "2019-01-01 23:00"), None, "2019-04-11 23:00", "04-10 23:00"),
        (DAYS, HOURS, None, "2019-04-11", "04-11 23:00"),
        (CLOSES, HOURS, None, "2019-04-11 16:00", "04-11 15:00"),
        (CLOSES, span("B"), None, "2019-04-11 16:00", "04-11 00:00"),
        (span("B"), CLOSES, None, "2019-04-11", "04-11 16:00"),
        (MONDAYS, DAYS, "start", "2019-05-28", "06-02 00:00"),
        (span("W-SUN"), DAYS, None, "2019-06-02", "06-02 00:00"),
        (span("W-SUN"), DAYS, "start", "2019-06-02", "06-08 00:00"),
        (span("W-FRI"), DAYS, None, "2019-06-07", "06-07 00:00"),
        (span("BMS"), DAYS, None, "2019-06-03", "06-30 00:00"),
        (span("BME"), span("MS"), None, "2019-06-28", "06-01 00:00"),
    ],
)
def test_an_origin_sees_up_to_the_end_of_its_period(times, others, label, origin, seen):
    assert newest_seen(times, others, pd.Timestamp(origin), label) == seen


def test_an_irregular_target_does_not_see_a_later_row_of_the_same_day():
    times = START + pd.to_timedelta(
        np.cumsum(np.random.default_rng(0).exponential(4000, 300).round() + 1), "min"
    )
    track = plan(times).tracks[-1]
    made = track.candidates()
    np.testing.assert_array_equal(made.values[:, made.names.index("a.y_lag1")], track.target.actual)


def trading_hours():
    hours = span("h", "2019-01-01 09:30", "2019-03-01 15:30")
    return hours[(hours.day_of_week < 5) & (hours.hour >= 9) & (hours.hour <= 15)]


def test_nights_and_weekends_of_a_market_are_no_gaps():
    target = plan(trading_hours()).tracks[-1].target
    assert (target.season, len(target)) == (7, len(trading_hours()))
    patchy = HOURS[np.random.default_rng(0).random(len(HOURS)) < 0.6]
    assert plan(patchy).tracks[-1].target.season == 24


@pytest.mark.parametrize(
    ("times", "coming"),
    [
        (trading_hours(), "2019-03-04 09:30"),
        (trading_hours()[:-3], "2019-03-01 13:30"),
        (span("BME", end="2022-11-30"), "2022-12-30"),
        (span("BMS", end="2022-09-30"), "2022-10-03"),
        (span("ME", end="2022-11-30"), "2022-12-31"),
        (span("QS", "2010"), "2023-01-01"),
        (span("W-FRI", end="2022-04-08").append(pd.DatetimeIndex(["2022-04-14"])), "2022-04-22"),
    ],
)
def test_the_next_time_follows_the_series_own_calendar(times, coming):
    track = plan(times, Live()).tracks[-1]
    assert track.target.times[track.wanted[-1] + 1] == pd.Timestamp(coming)


def test_a_delayed_target_waits_for_its_origins_period_to_end():
    frame = driven(100, freq="MS")
    study = Study(sources={"a": {"frame": frame, "delay": "15d"}}, target="a.y", methods=["naive"])
    track = make_plan(study, load_sources(study), Live()).tracks[0]
    assert track.target.times[track.wanted[-1]] == frame.index[-1]


def test_as_of_may_precede_an_input_but_not_the_target():
    assert plan(DAYS, Live(AsOf.of("2020-01-01")), b=counting(span("D", "2021"))).tracks
    with pytest.raises(InputError, match="later as-of time"):
        plan(DAYS, Live(AsOf.of("2018-01-01")))


def test_a_single_fit_does_not_move_with_the_end_of_the_data():
    settings = {"methods": ["ols"], "window": 100, "refit_every": "never", "features": PLAIN}
    short, long = (of(run({"a": driven(1400)[:rows]}, "a.y", **settings), "ols") for rows in (700, 1400))
    both = short.merge(long, on="origin")
    assert len(both) > 100
    assert both["upper_x"].equals(both["upper_y"])


def test_an_input_that_stops_is_named():
    frame = driven()
    result = run({"a": frame[["y"]], "b": frame[["x"]][:-15]}, "a.y", methods=["ols"], features=PLAIN)
    assert any(note.warning and "b.x (up to 2020-10-11)" in note.message for note in result.notes)


def test_a_name_alone_does_not_make_a_price():
    frames = driven(), driven().rename(columns={"x": "temp_low"})
    plain, named = (run({"a": frame}, "a.y", methods=["ols"], features=PLAIN).forecasts for frame in frames)
    assert plain.equals(named)


def test_a_text_column_named_like_a_price_gives_no_indicators():
    result = run(
        {"a": bars().assign(open=["yes", "no"] * 130)}, "a.close", methods=["ols"], horizons=np.arange(1, 3)
    )
    assert not result.selections["predictor"].str.contains("candle_body").any()
