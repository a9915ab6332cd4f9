from datetime import timedelta

import pytest
from pydantic import ValidationError

from steadycast.datasets.durations import format_duration, parse_duration
from steadycast.datasets.source import Source

AIR = {"latitude": 0, "longitude": 0, "variables": "pm10", "dataset": "air_quality"}


@pytest.mark.parametrize(
    "keys",
    [
        {"yahoo": ["^DJI", "AAPL"], "interval": "1h", "start": "2024-01-01", "delay": "90min"},
        {"openaq": 5, "max_stale": "1w"},
        {"openaq": {"location": 7, "parameters": "pm25"}},
        {"open_meteo": AIR},
        {"trends": "debt"},
        {"url": "https://example.org/a.csv?key=${KEY}", "chain": True},
    ],
)
def test_a_source_survives_being_saved(keys):
    source = Source(**keys)
    assert Source(**source.model_dump(mode="json")) == source


def test_bare_text_is_a_path_or_an_address():
    assert Source.model_validate("a.csv").origin == "path"
    assert Source.model_validate("https://example.org/a.csv").live


@pytest.mark.parametrize(
    "keys, message",
    [
        ({}, "does not say where"),
        ({"path": "a.csv", "fred": "DGS10"}, "has path and fred"),
        ({"cboe": "VIX", "start": "2024-01-01"}, "start has no meaning with cboe"),
        ({"url": "file:///a.csv"}, "must start with https"),
        ({"yahoo": ["A", "A"]}, "none twice"),
        ({"openaq": {"location": 1, "sensors": 2}}, "either location"),
        ({"open_meteo": AIR, "interval": "1d"}, "by the hour only"),
        ({"path": "a.csv", "delay": 3}, "not a length of time"),
        ({"path": "a.csv", "delay": "1m"}, "not a length of time"),
        ({"path": "a.csv", "delay": "-1d"}, "negative"),
    ],
)
def test_a_wrong_source_is_explained(keys, message):
    with pytest.raises(ValidationError, match=message):
        Source(**keys)


@pytest.mark.parametrize(
    "url", ["https://ann:hunter2@example.org/", "https://example.org/?a=1&apiKey=hunter2"]
)
def test_a_key_typed_into_an_address_is_never_shown(url):
    source = Source(url=url)
    assert "hunter2" not in repr(source) + str(source) + source.model_dump_json()


@pytest.mark.parametrize(
    "text, hours",
    [("30min", 0.5), ("1d 6h", 30), ("2 weeks", 336), ("1.5h", 1.5), ("90.5s", 90.5 / 3600), (0, 0)],
)
def test_durations_are_read_and_written_back(text, hours):
    length = timedelta(hours=hours)
    assert parse_duration(text) == length == parse_duration(format_duration(length))
