import pandas as pd
import pytest
from pydantic import ValidationError

from steadycast.datasets.live import retries, weather_forecast
from steadycast.datasets.source import Source
from steadycast.errors import InputError, SourceError
from tests.datasets.live.services import DAY, HOUR, OpenMeteo, hours

PLACE = {"latitude": 28.6, "longitude": 77.2, "dataset": "forecast", "variables": ["rain", "cloud_cover"]}


def utc(text):
    return pd.Timestamp(text, tz="UTC")


@pytest.fixture
def service(server):
    server.answer = OpenMeteo()
    return server.answer


@pytest.fixture
def fetch(server, service, load):
    def fetched(now, *args, place=None, start="2024-05-01", **keys):
        service.now = utc(now)
        return load(now, *args, open_meteo=PLACE | (place or {}), start=start, base_url=server.url, **keys)

    return fetched


def seen_at(versions, origin):
    return versions[versions["published"] <= origin].sort_values("published").groupby("time").last()


@pytest.mark.parametrize("days", [1, 6])
def test_every_origin_sees_far_enough_and_only_runs_that_were_out(fetch, store, days):
    for now in ("2024-05-10 09:15", "2024-05-10 10:15", "2024-05-10 15:15", "2024-05-20 03:15"):
        table = fetch(now, store, place={"days_ahead": days}).table
    versions = table.versions
    assert (versions["rain"] + 6 <= hours(versions["published"])).all()
    assert versions["published"].max() == utc("2024-05-20 03:16")
    for origin in pd.date_range("2024-05-09", "2024-05-20 04:00", freq="h", tz="UTC"):
        ahead = pd.date_range(origin + HOUR, origin + days * DAY, freq="h")
        assert seen_at(versions, origin)["rain"].reindex(ahead).notna().all()
    pd.testing.assert_frame_equal(table.frame, seen_at(versions, utc("2030-01-01"))[["rain", "cloud_cover"]])
    assert table.label == "end" and str(table.frequency) == "hourly" and not table.notes


def test_day_n_counts_as_published_24n_less_6_hours_ahead(fetch):
    published = fetch("2024-05-10 09:15").table.versions.loc[utc("2024-05-05 12:00"), "published"]
    assert list((utc("2024-05-05 12:00") - published) / HOUR) == [66, 42, 18]


def test_a_fetch_serves_later_origins_and_changes_nothing_for_earlier_ones(fetch, store, server):
    before = fetch("2024-05-10 08:15", store).table.versions
    server.calls.clear()
    after = fetch("2024-05-10 09:15", store).table.versions
    assert [call.query["hourly"] for call in server.calls] == ["rain,cloud_cover"]
    pd.testing.assert_frame_equal(after[after["published"] <= utc("2024-05-10 09:15")], before)
    noon = utc("2024-05-10 12:00")
    runs = [seen_at(after, utc(f"2024-05-10 {hour}:00")).loc[noon, "rain"] for hour in (9, 10)]
    assert runs == [hours(utc("2024-05-10 00:00")), hours(utc("2024-05-10 03:00"))]
    # The next fetch finds the same run, so only the hour that has come within reach is new.
    assert len(fetch("2024-05-10 10:15", store).table.versions) == len(after) + 1


def test_a_slow_reply_is_published_when_it_arrives(fetch, monkeypatch):
    monkeypatch.setattr(weather_forecast, "monotonic", iter([0, 130]).__next__)
    assert fetch("2024-05-10 09:59").table.versions["published"].max() == utc("2024-05-10 10:02")


def test_an_outage_serves_the_stored_versions_and_only_its_gap_is_fetched(fetch, store, server, service):
    good = fetch("2024-05-10 09:15", store).table
    server.says(("", 503))
    down = fetch("2024-05-11 09:15", store)
    assert down.stale
    pd.testing.assert_frame_equal(down.table.versions, good.versions)
    server.answer = service
    versions = fetch("2024-05-12 09:15", store).table.versions
    assert server.calls[-1].query["start_date"] == "2024-05-10"
    pd.testing.assert_frame_equal(versions[versions["published"] <= utc("2024-05-10 15:16")], good.versions)
    assert seen_at(versions, utc("2024-05-12")).index[-1] == utc("2024-05-14 18:00")


def test_columns_and_zone_apply_to_the_versions(fetch, store):
    for now in ("2024-05-10 09:15", "2024-05-11 09:15"):
        table = fetch(now, store, columns=["rain"], timezone="Asia/Kolkata").table
    assert list(table.versions) == ["published", "rain"] and set(table.frame.index.minute) == {30}
    assert table.versions["published"].dtype == table.versions.index.dtype == table.frame.index.dtype


def test_a_long_history_keeps_within_the_allowance(fetch, service, server, monkeypatch):
    monkeypatch.setattr(retries, "sleep", lambda seconds: seconds >= 60 and setattr(service, "spent", 0))
    place = {"variables": [f"v{number}" for number in range(12)], "days_ahead": 6}
    table = fetch("2024-02-01", place=place, start="2021-01-01").table
    assert sum(service.weights) > 600 and max(service.weights) <= 100
    assert len(server.calls) == len(service.weights)  # none was refused
    assert table.frame.index[0] == utc("2024-01-01") and table.frame.notna().all(axis=None)
    assert table.notes[0].warning and "begin on 2024-01-01, not 2021-01-01" in table.notes[0].message
    with pytest.raises(InputError, match="set a later start"):
        fetch("2024-02-01", place=place, start="1990-01-01")


def test_the_limit_of_a_minute_is_waited_out_and_that_of_a_day_is_not(fetch, service, server, waits):
    service.spent = 600
    with pytest.raises(SourceError, match="Minutely"):
        fetch("2024-05-10")
    assert waits == [60, 60, 60]
    server.says(({"error": True, "reason": "Daily API request limit exceeded."}, 429))
    with pytest.raises(SourceError, match="Daily"):
        fetch("2024-05-10")
    assert len(waits) == 3


def test_a_variable_without_past_forecasts_gets_a_lasting_warning(fetch, service, store):
    column = service.column
    service.column = lambda name, times: [None] * len(times) if "rain_" in name else column(name, times)
    for now in ("2024-05-10", "2024-05-11"):
        (note,) = fetch(now, store).table.notes
        assert note.warning and "no past forecasts of rain" in note.message


def test_an_empty_forecast_is_a_failure(fetch, service):
    service.value = lambda variable, times, runs: [None] * len(times)
    with pytest.raises(SourceError, match="sent no forecast"):
        fetch("2024-05-10")


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"open_meteo": PLACE, "interval": "1d"}, "by the hour only"),
        ({"open_meteo": PLACE, "known_ahead": True}, "remove known_ahead"),
        ({"open_meteo": PLACE, "published": "issued"}, "no meaning with open_meteo"),
        ({"open_meteo": PLACE, "vintages": True}, "goes with fred"),
        ({"open_meteo": PLACE | {"dataset": "weather", "days_ahead": 3}}, "goes with dataset: forecast"),
    ],
)
def test_keys_that_cannot_be_honoured_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Source(**keys)
