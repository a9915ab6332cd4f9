import pandas as pd
import pytest

from steadycast.errors import SourceError

CSV = "date,level\n2024-01-01,1\n2024-01-02,2\n2024-01-03,3\n2024-01-04,4\n"


@pytest.mark.parametrize("outage", [("", 503), "<html>Back soon</html>", CSV[:-13], "date,level\n"])
def test_the_last_good_data_serves_as_stale_until_the_limit(server, load, store, outage):
    server.says(CSV, outage)
    good = load("2024-02-01", store, url=server.url)
    stale = load("2024-02-03", store, url=server.url, max_stale="2d")
    pd.testing.assert_frame_equal(stale.table.frame, good.table.frame, check_freq=False)
    assert (good.stale, stale.stale, stale.fetched) == (False, True, good.fetched)
    assert stale.table.notes[-1].warning and "stale data from 2024-02-01" in stale.table.notes[-1].message
    with pytest.raises(SourceError, match=r"2024-02-01 00:00 UTC, is older than max_stale \(2d\)"):
        load("2024-02-03 00:01", store, url=server.url, max_stale="2d")


def test_an_unchanged_refresh_counts_as_a_good_fetch(server, load, store):
    server.says(CSV, CSV, ("", 404))
    load("2024-02-01", store, url=server.url)
    data = set(store.root.rglob("*.parquet"))
    load("2024-03-01", store, url=server.url)
    assert set(store.root.rglob("*.parquet")) == data
    assert load("2024-03-02", store, url=server.url).fetched == pd.Timestamp("2024-03-01", tz="UTC")


def test_without_refresh_the_network_is_used_only_for_an_empty_store(server, load, store):
    server.says(CSV)
    load("2024-02-01", store, refresh=False, url=server.url)
    later = load("2025-02-01", store, refresh=False, url=server.url)
    assert len(server.calls) == 1 and len(later.table.frame) == 4 and not later.stale


def test_the_stale_mark_lasts_until_the_next_good_fetch(server, load, store):
    server.says(CSV, ("", 404), CSV)
    marks = []
    for day in ("2024-02-01", "2024-02-02", "2024-02-03"):
        load(day, store, url=server.url)
        marks.append(load(day, store, refresh=False, url=server.url).stale)
    assert marks == [False, True, False]


def test_a_stale_replay_keeps_its_warning(server, load, store):
    server.says(CSV, CSV.replace(",2\n", ",9\n"), ("", 404))
    load("2024-02-01", store, url=server.url)
    load("2024-02-02", store, url=server.url)
    table = load("2024-02-03", store, known_at="2024-02-01 12:00", url=server.url).table
    assert table.frame["level"].tolist() == [1, 2, 3, 4]
    assert any(note.warning and "stale" in note.message for note in table.notes)


def test_addresses_that_differ_in_a_masked_parameter_do_not_share_data(server, load, store):
    server.says(CSV, ("", 404))
    load(store=store, url=f"{server.url}/?station_key=north")
    with pytest.raises(SourceError):
        load(store=store, url=f"{server.url}/?station_key=south")
