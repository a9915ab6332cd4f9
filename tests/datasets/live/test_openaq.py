import pandas as pd
import pytest

from steadycast.errors import InputError, SourceError

HOURS = pd.date_range("2024-03-01 01:00", "2024-06-10", freq="h", tz="UTC")
SENSORS = {11: "pm25", 12: "no2", 13: "pm25"}


def answer(call):
    if call.headers["X-API-Key"] != "the-key":
        return {"detail": "Invalid credentials"}, 401
    if call.path == "/v3/locations/7":
        sensors = [{"id": number, "parameter": {"name": name}} for number, name in SENSORS.items()]
        return {"results": [{"id": 7, "timezone": "Asia/Almaty", "sensors": sensors[::-1]}]}
    sensor, limit, page = int(call.path.split("/")[3]), int(call.query["limit"]), int(call.query["page"])
    if limit > 1000:
        return {"detail": "limit"}, 422
    hours = HOURS[(call.query["datetime_from"] < HOURS) & (call.query["datetime_to"] >= HOURS)]
    hours = hours[(page - 1) * limit : page * limit] if sensor in (11, 12) else hours[:0]
    results = [
        {
            "value": sensor + hour,
            "parameter": {"name": SENSORS[sensor]},
            "period": {"datetimeTo": {"utc": end}},
        }
        for hour, end in zip(hours.hour, hours.strftime("%Y-%m-%dT%H:%M:%SZ"), strict=True)
    ]
    return {"meta": {"found": f">{limit}" if len(results) == limit else len(results)}, "results": results}


@pytest.fixture
def openaq(server, load, monkeypatch):
    monkeypatch.setenv("OPENAQ_API_KEY", "the-key")
    server.answer = answer
    return lambda query, *args, **keys: load(*args, openaq=query, base_url=server.url, **keys).table


def test_every_page_of_every_year_is_fetched(openaq, server):
    table = openaq(11, "2024-06-01 10:30", start="2023-03-05")
    assert table.label == "end" and list(table.frame) == ["pm25"]
    assert table.frame.index.tolist() == HOURS[HOURS <= "2024-06-01 10:00"].tolist()
    assert table.frame["pm25"].tolist() == (11 + table.frame.index.hour).tolist()
    assert [call.query["page"] for call in server.calls] == ["1", "1", "2", "3"]


def test_a_location_gives_its_sensors_in_its_own_zone(openaq):
    table = openaq({"location": 7}, start="2024-05-30")
    assert list(table.frame) == ["pm25", "no2"] and str(table.frame.index.tz) == "Asia/Almaty"
    assert any(note.warning and "sensor 13 has no values" in note.message for note in table.notes)
    assert list(openaq({"location": 7, "parameters": "no2"}, start="2024-05-30").frame) == ["no2"]
    assert list(openaq([11, 12], start="2024-05-30").frame) == ["pm25_11", "no2_12"]
    with pytest.raises(InputError, match='did you mean "pm25"'):
        openaq({"location": 7, "parameters": "pm2.5"})


def test_a_refresh_asks_for_the_last_week_and_keeps_the_rest(openaq, server, store):
    openaq(11, "2024-06-01", store, start="2024-05-01")
    refreshed = openaq(11, "2024-06-03", store, start="2024-05-01")
    assert server.calls[-1].query["datetime_from"].startswith("2024-05-25")
    whole = openaq(11, "2024-06-03", start="2024-05-01")
    pd.testing.assert_frame_equal(refreshed.frame, whole.frame, check_freq=False)


def test_a_spent_allowance_is_waited_out_before_the_next_call(openaq, server, waits):
    spent = {"x-ratelimit-remaining": 0, "x-ratelimit-reset": 17}
    server.answer = lambda call: (answer(call), 200, spent)
    openaq([11, 12], start="2024-05-30")
    assert waits == [17]


@pytest.mark.parametrize(
    "reply, message",
    [
        ({"results": []}, "no values since"),
        ({"message": "?"}, "unexpected shape"),
        ('{"results": [', "cut off"),
    ],
)
def test_a_reply_without_data_is_an_error(openaq, server, reply, message):
    server.says(reply)
    with pytest.raises(SourceError, match=message):
        openaq(11)


def test_pages_that_never_end_are_an_error(openaq, server):
    server.says({"results": [{}] * 1000})
    with pytest.raises(SourceError, match="than a year holds"):
        openaq(11)


def test_a_wrong_or_missing_key_is_explained(openaq, monkeypatch):
    monkeypatch.setenv("OPENAQ_API_KEY", "another")
    with pytest.raises(SourceError, match=r"401.*Invalid credentials"):
        openaq(11)
    monkeypatch.delenv("OPENAQ_API_KEY")
    with pytest.raises(InputError, match="OPENAQ_API_KEY"):
        openaq(11)
