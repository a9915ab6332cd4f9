import pandas as pd
import pytest

from steadycast.errors import SourceError

PLACE = {"latitude": 52.5, "longitude": 13.4, "variables": ["rain"]}


def reply(start, values, block="hourly"):
    """Times are evenly spaced, at today's offset whatever their season."""
    times = pd.date_range(f"{start}+02:00", periods=len(values), freq="h" if block == "hourly" else "24h")
    columns = {"time": times.as_unit("s").asi8.tolist(), "rain": values}
    return {"utc_offset_seconds": 7200, "timezone": "Europe/Berlin", block: columns}


def test_the_forecast_is_left_out_and_a_clock_change_keeps_hours_even(server, load):
    server.says(reply("2024-03-31 00:00", list(range(24))))
    table = load("2024-03-31 10:20", open_meteo=PLACE, base_url=server.url).table
    expected = pd.date_range("2024-03-30 22:00", "2024-03-31 10:00", freq="h", tz="UTC")
    assert table.frame.index.tolist() == expected.tolist() and str(table.frame.index.tz) == "Europe/Berlin"
    assert table.label == "end" and "future are left out: 11" in table.notes[0].message
    call = server.calls[0]
    assert (call.path, call.query["hourly"], call.query["past_days"]) == ("/v1/forecast", "rain", "92")


@pytest.mark.parametrize("now, days", [("2024-04-02 21:59", 4), ("2024-04-02 22:00", 5)])
def test_a_day_counts_once_it_is_over_at_the_place(server, load, now, days):
    server.says(reply("2024-03-29 00:00", [1, 2, 3, 4, 5, 6], "daily"))
    frame = load(now, open_meteo=PLACE, interval="1d", base_url=server.url).table.frame
    assert frame.index.tolist() == pd.date_range("2024-03-29", periods=days).tolist()


def test_the_archive_ends_at_its_last_value(server, load):
    server.says(reply("2024-05-01 00:00", [1, 2, 3, None, None]))
    place = PLACE | {"dataset": "archive"}
    assert len(load(open_meteo=place, start="2024-05-01", base_url=server.url).table.frame) == 3
    call = server.calls[0]
    assert call.path == "/v1/archive"
    assert (call.query["start_date"], call.query["end_date"]) == ("2024-05-01", "2024-05-31")


def test_the_store_outlasts_the_services_window(server, load, store):
    server.says(reply("2024-05-01 00:00", [1, 2, 3, 4]), reply("2024-05-01 01:00", [None, 3, 5, 6]))
    keys = {"store": store, "open_meteo": PLACE | {"dataset": "air_quality"}, "base_url": server.url}
    load("2024-05-02", **keys)
    assert load("2024-05-03", **keys).table.frame["rain"].tolist() == [1, 2, 3, 5, 6]
    assert load(refresh=False, known_at="2024-05-02", **keys).table.frame["rain"].tolist() == [1, 2, 3, 4, 6]


def test_a_start_beyond_the_window_gets_a_warning(server, load):
    server.says(reply("2024-05-01 00:00", [1, 2, 3]))
    notes = load(open_meteo=PLACE, start="2020-01-01", base_url=server.url).table.notes
    assert notes[0].warning and "use archive" in notes[0].message


@pytest.mark.parametrize(
    "answer, message",
    [
        (({"error": True, "reason": "invalid String value rian"}, 400), "400.*rian"),
        (reply("2024-05-01 00:00", [None] * 3), "no observations"),
        (reply("2030-05-01 00:00", [1, 2, 3]), "no observations"),
        ({"latitude": 52.5}, "unexpected shape"),
    ],
)
def test_a_reply_without_observations_is_an_error(server, load, answer, message):
    server.says(answer)
    with pytest.raises(SourceError, match=message):
        load(open_meteo=PLACE, base_url=server.url)
