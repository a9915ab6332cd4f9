import logging

import pandas as pd
import pytest

from steadycast.errors import InputError, SourceError
from tests.datasets.live.services import Alfred

KEY = "0123456789abcdef0123456789abcdef"
JOBS = [
    ("2024-02-02", "2023-12-01", 90),
    ("2024-02-02", "2024-01-01", 100),
    ("2024-03-08", "2024-01-01", 101),
    ("2024-03-08", "2024-02-01", 110),
    ("2024-04-05", "2024-01-01", 100),
    ("2024-04-05", "2024-03-01", 120),
]
PRICES = [
    ("2024-02-13", "2024-01-01", 3.1),
    ("2024-03-12", "2024-02-01", 3.2),
    ("2024-04-05", "2024-03-01", "."),
]


@pytest.fixture
def alfred(server, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    server.answer = Alfred(KEY, {"JOBS": list(JOBS), "PRICES": PRICES})
    return server.answer


@pytest.fixture
def fetch(server, alfred, load):
    def fetched(code, today="2024-06-01", *args, **keys):
        alfred.today = today
        return load(today, *args, fred=code, vintages=True, base_url=server.url, **keys).table

    return fetched


def releases(table, column):
    """As the service lists them, given that each is published at 06:00 on the day after its vintage."""
    rows = table.versions.dropna(subset=column)
    vintages = (rows["published"] - pd.Timedelta(days=1, hours=6)).astype(str)
    return sorted(zip(vintages, rows.index.astype(str), rows[column], strict=True))


def test_every_release_is_a_version_and_the_frame_has_the_newest(fetch):
    table = fetch(["jobs", "PRICES"])
    assert releases(table, "jobs") == JOBS and releases(table, "prices") == PRICES[:2]
    assert table.frame["jobs"].tolist() == [90, 100, 110, 120]
    assert (table.frequency.kind, table.label) == ("monthly", "start")
    (note,) = table.notes
    assert "first vintage of jobs is from 2024-02-02" in note.message
    assert releases(fetch("JOBS", start="2024-02-01"), "jobs") == [JOBS[3], JOBS[5]]


@pytest.mark.parametrize("zone", ["America/Chicago", "Asia/Tokyo"])
def test_a_release_is_published_once_its_day_is_over_in_st_louis(fetch, store, zone):
    for today in ("2024-03-10", "2024-06-01"):
        published = fetch("JOBS", today, store, timezone=zone).versions["published"]
    days = published.dt.tz_convert("America/Chicago").dt.strftime("%m-%d %H").unique()
    assert sorted(days) == ["02-03 00", "03-09 00", "04-06 01"] and str(published.dt.tz) == zone


def test_a_daily_series_is_fetched_past_the_limits_on_vintages_and_rows(fetch, alfred):
    days = pd.bdate_range("2008-01-01", periods=4101).strftime("%Y-%m-%d")
    daily = [(days[n + 1], days[n], n % 7) for n in range(4100)]
    daily += [(days[n], days[5], n) for n in (1900, 1901, 1902, 3801)]
    alfred.releases["RATE"], alfred.page = daily, 1500
    table = fetch("RATE")
    assert releases(table, "rate") == sorted(daily) and table.frequency.kind == "trading days"


def test_a_refresh_asks_from_the_newest_stored_vintage_and_equals_a_whole_fetch(fetch, alfred, server, store):
    fetch(["PRICES", "JOBS"], "2024-03-12", store)
    alfred.releases["JOBS"].append(("2024-03-08", "2023-12-01", 91))
    server.calls.clear()
    refreshed = fetch(["PRICES", "JOBS"], "2024-06-01", store)
    asked = [call.query["realtime_start"] for call in server.calls if call.path.endswith("observations")]
    assert asked == ["2024-03-12", "2024-03-08"]
    pd.testing.assert_frame_equal(refreshed.versions, fetch(["PRICES", "JOBS"]).versions)
    chosen = fetch(["PRICES", "JOBS"], "2024-06-01", store, refresh=False, columns=["prices"])
    assert list(chosen.versions) == ["published", "prices"] and releases(chosen, "prices") == PRICES[:2]


def test_a_withdrawn_value_is_reported(fetch, alfred):
    alfred.releases["JOBS"].append(("2024-05-03", "2024-03-01", "."))
    assert "withdrawn keep their last release: 1" in fetch("JOBS").notes[-1].message


def test_a_reply_that_has_lost_vintages_or_rows_is_a_failure(fetch, alfred, store):
    good = fetch("JOBS", "2024-06-01", store)
    del alfred.releases["JOBS"][-2:]
    stale = fetch("JOBS", "2024-06-02", store)
    assert "lacks the vintage of 2024-04-05" in stale.notes[-1].message
    pd.testing.assert_frame_equal(stale.versions, good.versions)
    alfred.page = 0
    with pytest.raises(SourceError, match="it has 0 of 2 rows"):
        fetch("JOBS")


def test_a_series_without_vintages_gets_advice(fetch):
    with pytest.raises(SourceError, match=r"SP500.*remove vintages and set delay"):
        fetch("SP500")


def test_the_key_is_needed_and_never_shown_or_stored(fetch, alfred, store, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    fetch("JOBS", "2024-06-01", store)
    alfred.key = "another"
    message = fetch("JOBS", "2024-06-02", store).notes[-1].message
    assert "The value *** for variable api_key" in message and KEY not in message + caplog.text
    assert not any(KEY.encode() in path.read_bytes() for path in store.root.rglob("*") if path.is_file())
    monkeypatch.delenv("FRED_API_KEY")
    with pytest.raises(InputError, match="set the environment variable FRED_API_KEY"):
        fetch("JOBS")
