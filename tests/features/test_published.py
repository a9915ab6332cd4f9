"""Sources with times of publication: how they are read, and what each origin sees of them."""

import numpy as np
import pandas as pd
import pytest

from steadycast import InputError, Study
from steadycast.datasets.files import ReadOptions, read_bytes, read_path
from tests.walkforward.test_no_look_ahead_published import DAY, HOUR, town, versions
from tests.worlds import candidates_of, issued, of, run

RUNS = """issued,time,temp,wind
2024-03-01 06:00,2024-03-02,1,7
2024-03-01 06:00,2024-03-03,2,8
2024-03-02 06:00,2024-03-03,3,
2024-03-02 06:00,2024-03-04,4,9
"""


def read(text, **options):
    return read_bytes(text.encode(), "runs.csv", ReadOptions(published="issued", **options))


def test_every_version_is_kept_and_the_frame_has_the_newest():
    table = read(RUNS)
    assert table.frame.to_dict("list") == {"temp": [1, 3, 4], "wind": [7, 8, 9]}
    assert table.versions["temp"].tolist() == [1, 2, 3, 4]
    assert table.versions["published"].dt.day.tolist() == [1, 1, 2, 2]
    assert list(read(RUNS, columns="wind").versions) == ["published", "wind"]


@pytest.mark.parametrize(
    ("clock", "options", "expected"),
    [
        ("", {}, "2024-03-02 00:00"),
        (" 00:00", {}, "2024-03-01 00:00"),
        (" 06:00", {"timezone": "Asia/Tokyo"}, "2024-03-01 06:00+09:00"),
        ("T06:00:00Z", {"timezone": "Asia/Tokyo"}, "2024-03-01 15:00+09:00"),
        (" 06:00", {"time_format": "%Y-%m-%d"}, "2024-03-01 06:00"),
    ],
)
def test_times_of_publication(clock, options, expected):
    assert read(RUNS.replace(" 06:00", clock), **options).versions["published"].iloc[0] == pd.Timestamp(
        expected
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "2024-03-02 06:00,2024-03-04",
            "soon,2024-03-04",
            'line 5: "soon" in issued is not a time; published needs',
        ),
        ("2024-03-02 06:00,2024-03-04", ",2024-03-04", "line 5: there are values but no time in issued"),
        ("issued", "isued", 'no column "issued" for published'),
        ("02 06:00,2024-03-03", "01 06:00,2024-03-03", "line 4: 2024-03-03 is repeated from line 3"),
    ],
)
def test_refusals(old, new, message):
    with pytest.raises(InputError, match=message):
        read(RUNS.replace(old, new))


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_a_file_for_each_run(zone, tmp_path):
    heading, *lines = RUNS.splitlines()
    for name, rows in (("b", lines[:2]), ("a", lines[1:])):
        (tmp_path / f"{name}.csv").write_text("\n".join([heading, *rows]))
    table = read_path(tmp_path / "*.csv", ReadOptions(published="issued", timezone=zone))
    pd.testing.assert_frame_equal(table.versions, read(RUNS, timezone=zone).versions, check_freq=False)


def test_long_form():
    heading, *lines = RUNS.splitlines()
    rows = [f"{site},{line}{digit}" for site, digit in (("north", 0), ("south", 5)) for line in lines]
    table = read("\n".join([f"site,{heading}", *rows]))
    assert table.versions["south_wind"].tolist() == [75, 85, 5, 95]
    assert table.frame["north_temp"].tolist() == [1, 3, 4]


def study_of(world, **settings):
    return Study(
        sources=world.sources(), target=world.target, **{"methods": ["ols"], "horizons": [2]} | settings
    )


def known(frame, origin):
    """The obvious way: the newest version of each time that was out by the end of the origin's day."""
    return frame[frame["out"] <= origin + DAY].sort_values("out").groupby(level=0).last()


def test_candidates_match_the_obvious_lookup():
    world = town()
    built = candidates_of(study_of(world, transform="level"))
    for origin, row in built.iloc[40:190:3].iterrows():
        weather, wind, jobs = (known(world.frames[name], origin) for name in ("weather", "wind", "jobs"))
        temp, weeks = weather["temp"].asfreq("D"), jobs["x"][: origin - 6 * DAY].asfreq("7D").ffill()
        expected = {
            "weather.temp_ahead": temp.get(origin + 2 * DAY, np.nan),
            "weather.temp_ahead_change": temp.get(origin + 2 * DAY, np.nan) - temp[origin],
            "weather.temp_lag3": temp[origin - 2 * DAY],
            "weather.temp_mean22_lag1": temp[origin - 21 * DAY : origin].mean(),
            "weather.sky_is_sun_ahead": weather["sky"].eq("sun").get(origin + 2 * DAY, np.nan),
            "wind.x_ahead": wind["x"][origin + 2 * DAY : origin + 71 * HOUR].mean(),
            "jobs.x_lag1": weeks.iloc[-1],
            "jobs.x_lag2": weeks.iloc[-2],
        }
        np.testing.assert_allclose(row[list(expected)], np.array(list(expected.values()), float))
    assert "jobs.x_ahead" not in built


def test_runs_in_utc_meet_local_hours_across_a_clock_change():
    hours = pd.date_range("2021-10-20", periods=400, freq="h", tz="Europe/Paris")
    runs = pd.date_range("2021-10-19", periods=80, freq="6h", tz="UTC")
    rows = [(at + lead * HOUR, at, lead) for at in runs for lead in range(24)]
    sources = {
        "air": pd.DataFrame({"y": np.random.default_rng(0).random(400)}, hours),
        "w": {"frame": pd.DataFrame(rows, columns=["time", "run", "age"]), "published": "run", "delay": "2h"},
    }
    built = candidates_of(Study(sources=sources, target="y", methods=["ols"], horizons=[4]))
    utc = hours.tz_convert("UTC")
    np.testing.assert_array_equal(built["w.age_ahead"], (utc + 4 * HOUR - (utc - HOUR).floor("6h")) / HOUR)


def test_a_target_is_its_first_release_from_its_publication():
    world = town(published_target=True)
    result = run(world.sources(), world.target, methods=["ols"])
    first = world.frames["shop"].sort_values("out").groupby(level=0).first()
    rows = of(result, "naive").dropna(subset="actual")
    np.testing.assert_array_equal(rows["actual"], first.loc[rows["time"], "y"])
    last = [first.loc[first["out"] <= origin + DAY, "y"].iloc[-1] for origin in rows["origin"]]
    np.testing.assert_array_equal(rows["forecast"], last)
    assert any("first came out after a later one" in note.message for note in result.notes)


@pytest.mark.parametrize("published_target", [False, True])
def test_a_replay_matches_the_backtest(published_target):
    world, settings = town(published_target), {"methods": ["ridge"], "test": {"start": "2021-06-01"}}
    rows, _ = issued(study_of(world, **settings), as_of="2021-06-10")
    whole = of(run(world.sources(), world.target, horizons=[2], **settings), "ridge").set_index("origin")
    assert rows["origin"].tolist() == [pd.Timestamp("2021-06-10")]
    assert rows["forecast"].item() == whole.loc["2021-06-10", "forecast"]


def test_a_forecast_that_stops_short_is_named_and_a_statistic_is_not():
    _, said = issued(study_of(town(), horizons=[1, 7]), as_of="2021-06-10")
    assert "weather.sky" in said
    assert "from the origin 2021-06-10 it reaches only to 2021-06-13, 3 steps ahead, but horizon 7" in said
    assert "jobs" not in said


def test_a_history_released_at_once_is_not_seen_sooner():
    rng, days = np.random.default_rng(0), pd.date_range("2021-01-01", periods=200)
    rows = versions(pd.DataFrame({"x": rng.random(200)}, days), [30 * HOUR], rng)
    rows["out"] = rows["out"].clip(lower=pd.Timestamp("2021-03-01 12:00"))
    sources = {"a": pd.DataFrame({"y": rng.random(200)}, days), "b": {"frame": rows, "published": "out"}}
    built = candidates_of(Study(sources=sources, target="y", methods=["ols"]))
    assert built["b.x_lag3"].first_valid_index() == pd.Timestamp("2021-03-01")
