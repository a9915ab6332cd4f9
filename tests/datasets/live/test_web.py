import gzip
import logging
import threading
import traceback
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import httpx
import pytest

from steadycast.datasets.live import web
from steadycast.errors import InputError, SourceError

CSV = "date,level\n2024-01-01,1.5\n2024-01-02,2.5\n2024-01-03,3.25\n"
KEY = "s3cr3t/+Key"


def test_a_file_on_the_web_is_read_and_nothing_is_written(server, load, home):
    server.says(CSV)
    loaded = load(url=f"{server.url}/data.csv?site=4")
    assert loaded.table.frame["level"].tolist() == [1.5, 2.5, 3.25]
    assert (server.calls[0].path, server.calls[0].query) == ("/data.csv", {"site": "4"})
    assert not loaded.stale and not home.exists()


def test_passing_failures_are_retried_with_growing_waits(server, load, waits):
    server.says(("", 503), ("", 500), ("", 408), CSV)
    assert len(load(url=server.url).table.frame) == 3
    assert 0.5 <= waits[0] < 1 <= waits[1] < 2 <= waits[2] < 4


@pytest.mark.parametrize("status, calls", [(503, 4), (429, 4), (404, 1), (401, 1), (206, 1)])
def test_only_failures_that_may_pass_are_retried(server, load, status, calls):
    server.says(("no luck", status))
    with pytest.raises(SourceError, match=f'source "feed": .* answered {status} .*no luck'):
        load(url=server.url)
    assert len(server.calls) == calls


@pytest.mark.parametrize("form", ["seconds", "date", "reset", "reset since 1970"])
def test_the_wait_that_a_service_asks_for_is_kept(server, load, waits, form):
    then = datetime.now(UTC) + timedelta(seconds=40)
    headers = {
        "seconds": {"Retry-After": 40},
        "date": {"Retry-After": format_datetime(then, usegmt=True)},
        "reset": {"X-RateLimit-Remaining": 0, "X-RateLimit-Reset": 40},
        "reset since 1970": {"X-RateLimit-Remaining": 0, "X-RateLimit-Reset": int(then.timestamp())},
    }
    server.says(("", 429, headers[form]), CSV)
    load(url=server.url)
    assert len(waits) == 1 and 20 < waits[0] <= 40


@pytest.mark.parametrize("value", ["soon", "-5", "nan", ""])
def test_a_senseless_wait_is_ignored(server, load, waits, value):
    server.says(("", 429, {"Retry-After": value}), CSV)
    load(url=server.url)
    assert 0.5 <= waits[0] < 1


def test_a_long_wait_is_reported_not_slept_through(server, load, waits):
    server.says(("", 429, {"Retry-After": 3600}))
    with pytest.raises(SourceError, match="wait of 3,600 seconds"):
        load(url=server.url)
    assert not waits and len(server.calls) == 1


def test_a_silent_server_times_out(server, load, monkeypatch):
    monkeypatch.setattr(web, "TIMEOUT", httpx.Timeout(5, read=0.02))
    released = threading.Event()
    server.answer = lambda call: released.wait(5) and CSV
    with pytest.raises(SourceError, match=r"did not answer in time \(4 attempts\)"):
        load(url=server.url)
    released.set()


@pytest.mark.parametrize(
    "answer, message",
    [
        ("\n<!DOCTYPE html><html><body>Log in</body></html>", "web page"),
        ("\ufeff<HTML>\n<p>2024-01-01,1\n", "web page"),
        ("", "empty reply"),
        ("date,level\n", "cannot be read"),
        ('{"error": "quota"}', "cannot be read"),
        ((CSV[:-3], 200, {"Content-Length": len(CSV)}), "failed"),
        ((CSV[:-3], 200, {"Content-Length": None}), "middle of a line"),
        (gzip.compress(CSV.encode())[:-12], "cannot be read"),
        (("", 302, {"Location": "/"}), "redirects more than"),
        (("", 200, {"Content-Length": 2**40}), "larger than the limit"),
    ],
)
def test_what_only_looks_like_data_is_an_error(server, load, answer, message):
    server.says(answer)
    with pytest.raises(SourceError, match=message):
        load(url=server.url)


def test_a_compressed_body_is_limited_by_its_unpacked_size(server, load, monkeypatch):
    monkeypatch.setattr(web, "MAX_BYTES", 1000)
    server.says((gzip.compress(CSV.encode() * 100), 200, {"Content-Encoding": "gzip"}))
    with pytest.raises(SourceError, match="larger than the limit"):
        load(url=server.url)


def test_a_body_of_stated_length_needs_no_last_line_end(server, load):
    server.says(CSV.rstrip())
    assert load(url=server.url).table.frame["level"].iloc[-1] == 3.25


def test_rows_dated_in_the_future_are_left_out(server, load):
    server.says(CSV)
    table = load("2024-01-02 09:00", url=server.url).table
    assert len(table.frame) == 2 and "1, from 2024-01-03" in table.notes[-1].message


def test_the_partial_week_of_a_trends_export_is_left_out(server, load):
    weeks = "2024-01-07,50\n2024-01-14,100\n2024-01-21,70\n2024-01-28,9\n"
    server.says(f"Category: All categories\n\nWeek,debt: (United States)\n{weeks}")
    assert load("2024-01-30", url=server.url).table.frame.iloc[:, 0].tolist() == [50, 100, 70]


def test_dates_that_read_either_way_are_the_users_to_settle(server, load):
    server.says("date,level\n01/02/2024,1\n03/05/2024,2\n04/01/2024,3\n")
    with pytest.raises(InputError, match="dayfirst"):
        load(url=server.url)


def test_an_unknown_column_is_the_users_error(server, load):
    server.says(CSV)
    with pytest.raises(InputError, match="level"):
        load(url=server.url, columns=["levl"])


@pytest.mark.parametrize(
    "address", ["{url}/?token=${{DATA_KEY}}", "{url}/${{DATA_KEY}}/a.csv", "{url}/?api_key=s3cr3t%2F%2BKey"]
)
def test_a_key_reaches_the_service_and_nothing_else(server, load, store, monkeypatch, caplog, address):
    monkeypatch.setenv("DATA_KEY", KEY)
    caplog.set_level(logging.DEBUG)
    url = address.format(url=server.url)
    server.says(("", 302, {"Location": "/moved?token=s3cr3t"}), f"Made for {KEY}\n{CSV}", (f"bad {KEY}", 401))
    good = load(url=url, store=store)
    stale = load(url=url, store=store)
    with pytest.raises(SourceError, match=r"bad \*\*\*") as failure:
        load(url=url)
    assert KEY in server.calls[0].path + "".join(server.calls[0].query.values())
    assert stale.stale
    shown = [caplog.text, repr(good), repr(stale), *traceback.format_exception(failure.value)]
    stored = [f"{path}{path.read_bytes()}" for path in store.root.rglob("*") if path.is_file()]
    assert "s3cr3t" not in "".join(shown + stored)


def test_calls_without_a_key_are_still_logged(server, load, caplog):
    caplog.set_level(logging.INFO)
    server.says(CSV)
    load(url=server.url)
    assert server.url in caplog.text


def test_keys_do_not_follow_a_redirect_to_another_host(server, other_server):
    server.says(("", 307, {"Location": "/near"}), ("", 307, {"Location": f"{other_server.url}/far"}))
    other_server.says(CSV)
    with web.connect(server.url.replace("//", "//ann:pa55word@"), {"X-API-Key": KEY}) as connection:
        assert connection.get().body == CSV.encode()
    assert [call.headers["X-API-Key"] for call in server.calls] == [KEY, KEY]
    assert all(call.headers["Authorization"] for call in server.calls)
    assert not {"x-api-key", "authorization"} & {name.lower() for name in other_server.calls[0].headers}


def test_a_redirect_that_repeats_the_key_is_refused(server, other_server, load, monkeypatch):
    monkeypatch.setenv("DATA_KEY", KEY)
    server.says(("", 302, {"Location": f"{other_server.url}/?token=s3cr3t%2f%2bKey"}))
    with pytest.raises(SourceError, match="another host"):
        load(url=server.url + "/?token=${DATA_KEY}")
    assert not other_server.calls


def test_a_missing_key_names_its_variable(server, load, monkeypatch):
    monkeypatch.delenv("DATA_KEY", raising=False)
    with pytest.raises(InputError, match="set the environment variable DATA_KEY"):
        load(url=server.url + "/?token=${DATA_KEY}")
    assert not server.calls
