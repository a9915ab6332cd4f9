import numpy as np
import pandas as pd
import pytest


def csv(times, header="date,x"):
    return "\n".join([header, *(f"{time},{i}" for i, time in enumerate(times))])


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2021/3/14", "2021-03-14"),
        ("20210314", "2021-03-14"),
        ("14-Mar-21", "2021-03-14"),
        ("14MAR2021", "2021-03-14"),
        ('"Sunday, March 14th, 2021"', "2021-03-14"),
        ("14. März 2021", "2021-03-14"),
        ("mar. 16 févr. 2021", "2021-02-16"),
        ("1er juil. 2021", "2021-07-01"),
        ("14 marca 2021 r.", "2021-03-14"),
        ("2021. 3. 14.", "2021-03-14"),
        ("3/14/2021 12:05 AM", "2021-03-14 00:05"),
        ("3/14/2021 1 PM", "2021-03-14 13:00"),
        ("14.03.2021 18.30.15", "2021-03-14 18:30:15"),
        ("14/03/2021 18h30", "2021-03-14 18:30"),
        ("2021年3月14日 下午6:30", "2021-03-14 18:30"),
        ("2021年3月14日 18時", "2021-03-14 18:00"),
        ("Sun Mar 14 18:30:00 2021", "2021-03-14 18:30"),
        ("14/03/2021T18:30:00.25", "2021-03-14 18:30:00.25"),
        ("2021-03-14 24:00", "2021-03-15"),
        ("2021031418", "2021-03-14 18:00"),
        ("202103141830", "2021-03-14 18:30"),
        ("20210314T183000Z", "2021-03-14 18:30Z"),
        ("2021-03-14 18:30:00 +0530", "2021-03-14 18:30+05:30"),
        ("2021-03-14 18:30 EST", "2021-03-14 18:30-05:00"),
        ("1615746600", "2021-03-14 18:30Z"),
        ("1615746600000", "2021-03-14 18:30Z"),
        ("44269.75", "2021-03-14 18:00"),
        ("2021-03-14 - 2021-03-20", "2021-03-14"),
        ("2021-03-15/2021-03-21", "2021-03-15"),
        ("2021-W11", "2021-03-15"),
        ("2021Q2", "2021-04-01"),
        ("2021M03", "2021-03-01"),
        ("202103", "2021-03-01"),
        ("03/2021", "2021-03-01"),
        ("2021", "2021-01-01"),
    ],
)
def test_ways_to_write_a_time(read, written, meant):
    index = read(csv([written])).frame.index
    assert (str(index[0]), index.name, index.unit) == (str(pd.Timestamp(meant)), "time", "us")


@pytest.mark.parametrize(
    ("header", "row", "meant"),
    [
        ("Date,Time", "2021-03-14,18:30", "2021-03-14 18:30"),
        ("Time,Date", "18.30.00,14.03.2021", "2021-03-14 18:30"),
        ("Date,Time", "2021-03-14,18:00 - 19:00", "2021-03-14 18:00"),
        ("Jahr,Monat,Tag,Stunde", "2021,3,14,18", "2021-03-14 18:00"),
        ("year,month,day,time", "2021,3,14,18:30", "2021-03-14 18:30"),
        ("Year,Month", "2021,March", "2021-03-01"),
        ("year,quarter", "2021,Q2", "2021-04-01"),
        ("year,week", "2021,11", "2021-03-15"),
        ("YEAR,DOY", "2021,73", "2021-03-14"),
    ],
)
def test_time_in_several_columns(read, header, row, meant):
    assert read(f"{header},x\n{row},5").frame.to_dict() == {"x": {pd.Timestamp(meant): 5}}


def test_hours_from_1_to_24_are_labelled_by_their_end(read):
    table = read(csv([f"2021-03-0{day},{hour}" for day in (1, 2) for hour in range(1, 25)], "date,hour,x"))
    assert list(table.frame.index) == list(pd.date_range("2021-03-01 01:00", periods=48, freq="h"))
    assert table.label == "end"


def test_the_user_names_the_time_and_its_format(read, refusal):
    text = "a,b,x\n210314,0630,1\n210314,0730,2\n"
    assert "name it under time" in refusal(text)
    table = read(text, time=["a", "b"], time_format="%y%m%d %H%M")
    assert list(table.frame.index) == list(pd.date_range("2021-03-14 06:30", periods=2, freq="h"))
    assert "line 2" in refusal(text, time="a", time_format="%Y-%m")
    assert 'no column "c"' in refusal(text, time="c")


@pytest.mark.parametrize("layout", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m-%d-%y", "%y/%m/%d"])
@pytest.mark.parametrize(("frequency", "periods"), [("MS", 30), ("B", 900), ("W", 60)])
def test_the_column_and_its_spacing_settle_the_order(read, layout, frequency, periods):
    times = pd.date_range("2009-01-01", periods=periods, freq=frequency)
    assert list(read(csv(times.strftime(layout))).frame.index) == list(times)


@pytest.mark.parametrize("layout", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_hours_that_run_on_past_midnight_settle_the_order(read, layout):
    times = pd.date_range("2021-02-03", periods=60, freq="h")
    assert list(read(csv(times.strftime(layout))).frame.index) == list(times)


@pytest.mark.parametrize("rows", [3, 12])
def test_an_order_that_nothing_settles_is_refused(read, refusal, rows):
    text = csv(f"{day:02}/02/2024" for day in range(1, rows + 1))
    assert "data.csv line 2" in refusal(text)
    assert "dayfirst" in refusal(text)
    assert read(text, dayfirst=True).frequency.kind == "daily"
    assert read(text, dayfirst=False).frequency.kind == "monthly"


def test_short_years_run_across_the_century(read):
    times = pd.date_range("1928-12-31", "2020-12-31", freq="YE")
    assert list(read(csv(times.strftime("%m/%d/%y"))).frame.index) == list(times)


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize("bad", ["2021-02-30", "2021-13-01", "2021-01-03 25:00", "2021-01-0x", "0201-01-03"])
def test_an_impossible_time_is_an_error_on_its_line(refusal, bad, place):
    times = [f"2021-01-1{day}" for day in range(5)]
    times[place] = bad
    assert f'line {place + 2}: "{bad}"' in refusal(csv(times))


def test_days_without_a_year_are_not_taken_for_years(refusal):
    assert "no year" in refusal(csv(["Jan 20", "Jan 21", "Jan 22"]))


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/Berlin", "Australia/Sydney"])
@pytest.mark.parametrize("frequency", ["h", "D"])
def test_changing_offsets_keep_both_labels_and_instants(read, zone, frequency):
    times = pd.date_range("2021-03-01", "2021-04-20", freq=frequency, tz=zone)
    assert list(map(str, read(csv(times)).frame.index)) == list(map(str, times))


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(
    ("zone", "day"), [("Europe/Berlin", "2021-10-30"), ("America/New_York", "2021-11-06")]
)
def test_the_hour_that_the_clocks_repeat_is_kept(read, said, zone, day, named, newest_first):
    times = pd.date_range(day, periods=120, freq="30min", tz=zone)
    header, *rows = csv(times.tz_localize(None)).split("\n")
    table = read("\n".join([header, *rows[:: -1 if newest_first else 1]]), timezone=zone if named else None)
    assert list(table.frame.index) == list(times)
    assert list(table.frame["x"]) == list(range(120))
    assert ("set timezone" in said(table, warnings=True)) != named


def test_a_time_that_its_zone_skips_is_refused(refusal):
    text = csv(pd.date_range("2021-03-28", periods=5, freq="h"))
    assert "line 4: the clocks of Europe/Paris skipped" in refusal(text, timezone="Europe/Paris")


def test_a_zone_converts_times_that_have_one(read):
    for text in (csv(["2021-01-01T12:00Z"]), csv(["2021-01-01 12:00"], "Time (UTC),x")):
        assert str(read(text, timezone="Asia/Tokyo").frame.index[0]) == "2021-01-01 21:00:00+09:00"


def test_offsets_on_some_rows_only_are_refused(refusal):
    assert "line 3" in refusal(csv(["2021-01-01 12:00Z", "2021-01-01 13:00"]))


@pytest.mark.parametrize(("rule", "kept"), [("first", 1), ("last", 2), ("mean", 1.5), ("sum", 3)])
def test_a_repeated_time_with_other_values_needs_a_rule(read, refusal, rule, kept):
    text = "date,x,wind\n" + "".join(
        f"2021-06-01 0{hour}:00,{i},{'NS'[i % 2]}\n" for i, hour in enumerate([0, 1, 1, *range(3, 10)])
    )
    assert "line 4: 2021-06-01 01:00:00 is repeated from line 3" in refusal(text)
    assert "duplicates" in refusal(text)
    assert read(text, duplicates=rule).frame["x"].iloc[1] == kept


def test_repeats_that_agree_are_merged_with_a_note(read, said):
    table = read("date,x,y\n2021-01-01,1,\n2021-01-01,1,2\n2021-01-02,3,4\n")
    np.testing.assert_array_equal(table.frame, [[1, 2], [3, 4]])
    assert "merged 1 row" in said(table)


WEEKS = pd.date_range("2021-01-03", periods=6, freq="W")


def weeks(header, *shifts):
    rows = [
        ",".join("7.5" if days is None else str((week + pd.Timedelta(days=days)).date()) for days in shifts)
        for week in WEEKS
    ]
    return "\n".join([header, *rows])


def test_values_dated_after_their_row_are_dropped_unless_asked_for(read, said):
    text = weeks("from,to,debt,Trade Date,Trade Price", 0, 6, None, 8, None)
    table = read(text)
    assert (list(table.frame), table.label) == (["debt"], "start")
    assert "Trade Price" in said(table, warnings=True)
    assert "under columns" in said(table, warnings=True)
    assert list(read(text, columns=["debt", "Trade Price"]).frame) == ["debt", "trade_price"]
    assert list(read(text, columns=["*"]).frame) == ["debt"]


def test_a_date_inside_the_period_is_no_leak(read, said):
    table = read(weeks("week,debt,Trade Date,Trade Price", 0, None, 1, None))
    assert list(table.frame) == ["debt", "trade_price"]
    assert not said(table, warnings=True)


def test_a_release_date_asks_for_a_delay(read, said):
    table = read(weeks("date,released,x", 0, 20, None))
    assert list(table.frame) == ["x"]
    assert "set delay" in said(table, warnings=True)


def test_a_heading_can_say_that_times_end_their_period(read):
    assert read(weeks("Week Ending,x", 6, None)).label == "end"
    table = read(weeks("end,start,x", 6, 0, None))
    assert (table.label, list(table.frame.index)) == ("start", list(WEEKS))


def test_numbers_that_look_like_times_of_day_stay_values(read):
    rows = [f"2021-01-0{day},{site},0.0{day}" for day in (1, 2, 3) for site in "AB"]
    table = read("\n".join(["Date,Site,Max 8-hour Ozone", *rows]))
    assert table.frame["a_max_8_hour_ozone"].tolist() == [0.01, 0.02, 0.03]
    for header in ("date,time\n", ""):
        assert read(f"{header}2021-01-01,10.25\n2021-01-02,11.50\n").frame.iloc[:, 0].tolist() == [
            10.25,
            11.5,
        ]
