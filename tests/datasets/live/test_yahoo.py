import sys
import zlib

import pandas as pd
import pytest

from steadycast.datasets.live import yahoo
from steadycast.errors import InputError, SourceError

pytest.importorskip("yfinance")
ZONE = "America/New_York"
DAYS = pd.bdate_range("2024-03-04", "2024-03-08") + pd.Timedelta("9h 30min")


def seconds(time):
    return int(pd.Timestamp(time, tz=ZONE).timestamp())


def chart(times=DAYS, closes=None, *, day="2024-03-08", close="16:00", traded="16:00", adjustment=0.9):
    closes = closes or [100.0 + row for row in range(len(times))]
    session = {"timezone": "EST", "gmtoffset": -18000}
    session |= {"start": seconds(f"{day} 09:30"), "end": seconds(f"{day} {close}")}
    meta = {
        "currency": "USD",
        "instrumentType": "EQUITY",
        "exchangeTimezoneName": ZONE,
        "regularMarketTime": seconds(f"2024-03-08 {traded}"),
        "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), session),
        "validRanges": ["1d", "max"],
    }
    quote = dict.fromkeys(("open", "high", "low", "close"), closes) | {"volume": [5000] * len(times)}
    indicators = {"quote": [quote], "adjclose": [{"adjclose": [adjustment * price for price in closes]}]}
    result = {"meta": meta, "timestamp": [seconds(time) for time in times], "indicators": indicators}
    return {"chart": {"result": [result], "error": None}}


@pytest.fixture
def fetch(server, load, request):
    """Load with ``answers`` as the replies for prices. Each test has its own ticker: yfinance caches."""
    own = f"T{zlib.crc32(request.node.name.encode()) % 10**8}"

    def loaded(*answers, at="2024-03-08 18:30", tickers=own, **keys):
        left = list(answers)

        def answer(call):
            if call.path == "/v1/test/getcrumb":
                return "crumb"
            if not call.path.startswith("/v8/finance/chart/"):
                return "<html></html>", 404
            if call.query.get("range") == "1d":
                return chart()
            return left.pop(0) if len(left) > 1 else left[0]

        server.answer = answer
        return load(pd.Timestamp(at, tz=ZONE), yahoo=tickers, base_url=server.url, **keys)

    return loaded


def test_daily_bars_are_unadjusted_and_dated_without_a_zone(fetch, server):
    frame = fetch(chart(), tickers="^DJI", start="2024-03-04").table.frame
    assert list(frame) == ["open", "high", "low", "close", "adj_close", "volume"]
    assert frame.index.tolist() == DAYS.normalize().tolist()
    assert frame["close"].tolist() == [100, 101, 102, 103, 104] and frame["adj_close"].iloc[0] == 90
    assert server.calls[-1].path == "/v8/finance/chart/^DJI"
    assert server.calls[-1].query["period1"] == str(seconds("2024-03-04"))


@pytest.mark.parametrize(
    "clock, session, rows",
    [
        ("11:00", {}, 4),
        ("16:05", {}, 4),
        ("18:30", {}, 5),
        ("14:00", {"close": "13:00"}, 5),
        ("18:30", {"day": "2024-03-11"}, 5),
        ("18:30", {"close": "23:59"}, 4),
    ],
)
def test_todays_bar_counts_once_the_session_has_closed(fetch, clock, session, rows):
    assert len(fetch(chart(**session), at=f"2024-03-08 {clock}").table.frame) == rows


@pytest.mark.parametrize(
    "clock, traded, rows", [("12:35", "12:35", 3), ("12:35", "12:20", 2), ("16:01", "16:00", 7)]
)
def test_an_hourly_bar_counts_once_trading_has_passed_its_end(fetch, clock, traded, rows):
    hours = pd.date_range("2024-03-08 09:30", f"2024-03-08 {traded}", freq="h")
    table = fetch(chart(hours, traded=traded), at=f"2024-03-08 {clock}", interval="1h").table
    assert len(table.frame) == rows and str(table.frame.index.tz) == ZONE


def test_a_week_in_progress_is_left_out(fetch):
    weeks = pd.date_range("2024-02-12", periods=4, freq="7D")
    assert fetch(chart(weeks), interval="1wk").table.frame.index.tolist() == weeks[:3].tolist()


def test_several_tickers_get_a_column_each(fetch):
    frame = fetch(chart(), tickers=["AAPL", "BRK-B"], columns=["aapl_close", "BRK-B Close"]).table.frame
    assert list(frame) == ["aapl_close", "brk_b_close"]


def test_a_rate_limit_is_waited_out(fetch, waits):
    limited = ("Too Many Requests", 429, {"Retry-After": 9})
    assert len(fetch(limited, limited, chart()).table.frame) == 5
    assert waits == [9]


@pytest.mark.parametrize(
    "answer, message",
    [
        (("Too Many Requests", 429), "answered 429"),
        (({"chart": {"result": None, "error": {"description": "No data found"}}}, 404), "check the ticker"),
        ("<html>Will be right back</html>", "no usable reply"),
        ('{"chart": {"result": [{"meta"', "no usable reply"),
        ({"chart": {"result": [{"meta": {}, "indicators": {"quote": [{}]}}], "error": None}}, "no prices"),
    ],
)
def test_a_failure_is_an_error_not_an_empty_frame(fetch, answer, message):
    with pytest.raises(SourceError, match=message):
        fetch(answer)


def test_a_bad_first_reply_is_not_remembered(server, load):
    failures = ["<html>Busy</html>"]
    server.answer = lambda call: failures.pop() if failures and "chart" in call.path else chart()
    assert len(load(yahoo="FIRST", base_url=server.url).table.frame) == 5 and not failures


def test_noise_in_adjusted_closes_is_no_revision(fetch, store):
    fetch(chart(), store=store)
    data = set(store.root.rglob("*.parquet"))
    fetch(chart(adjustment=0.9000001), store=store)
    assert set(store.root.rglob("*.parquet")) == data
    assert fetch(chart(adjustment=0.8), store=store).table.frame["adj_close"].iloc[0] == 80


def test_stored_intraday_bars_follow_a_split(fetch, store):
    hours = pd.date_range("2024-03-08 09:30", periods=5, freq="h")
    fetch(chart(hours[:4], [100.0, 102.0, 104.0, 106.0]), store=store, interval="1h")
    table = fetch(chart(hours[2:], [52.0, 53.0, 54.0]), store=store, interval="1h").table
    assert table.frame["close"].tolist() == [50, 51, 52, 53, 54]


def test_a_missing_extra_says_how_to_install_it(fetch, monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    monkeypatch.setattr(yahoo, "_client", yahoo._client.__wrapped__)
    with pytest.raises(InputError, match=r"pip install .*\[yahoo\]"):
        fetch(chart())
