"""The real downloads, against pandas given by hand what each file needs."""

import numpy as np
import pandas as pd
import pytest

from steadycast.datasets.files import read_path

QUOTES = "open high low close"
STATE_AIR = "exports/stateair_beijing_2015.csv"
# The file, what pandas must be told, the layout of its dates, our names, and the frequency.
PLAIN = [
    ("markets/djia.csv", {"skiprows": [1, 2]}, None, "adj_close close high low open volume", "trading days"),
    ("markets/vix.csv", {}, "%m/%d/%Y", QUOTES, "trading days"),
    ("markets/trends_weekly/debt.csv", {}, None, "adjusted", "weekly"),
    ("exports/aqicn_beijing.csv", {"skipinitialspace": True}, "%Y/%m/%d", "pm25 pm10 o3 no2 so2 co", "daily"),
    ("exports/fred_DATE_VIXCLS.csv", {"na_values": "."}, None, "vixcls", "trading days"),
    ("exports/fred_observation_date_VIXCLS.csv", {}, None, "vixcls", "trading days"),
    ("exports/google_finance_invest.csv", {"usecols": [0, 4]}, "%d-%b-%y", "close", "daily"),
    ("exports/gtrends_daily_fr.csv", {"skiprows": 2}, None, "diet gym finance", "daily"),
    ("exports/gtrends_weekly_multiterm.csv", {"skiprows": 2}, None, "crows blue_jays magpie", "weekly"),
    ("exports/gtrends_weekly_recession.csv", {"skiprows": 2}, None, "recession", "weekly"),
    ("exports/pytrends_daily.csv", {"usecols": [0, 1, 2]}, None, "vlog blog", "daily"),
    ("exports/stooq_dax.csv", {}, None, f"{QUOTES} volume", "trading days"),
    ("exports/wsj_DJIA.csv", {}, "%m/%d/%y", QUOTES, "trading days"),
    ("exports/yahoo_null_BVSP.csv", {}, None, f"{QUOTES} adj_close volume", "trading days"),
    ("exports/yfinance3_NVDA.csv", {"skiprows": [1, 2]}, None, "close high low open volume", "trading days"),
]


def assert_holds(table, times, values):
    order = np.argsort(times)
    assert (table.frame.index == pd.DatetimeIndex(times)[order]).all()
    np.testing.assert_allclose(
        table.frame.select_dtypes("float64"), np.asarray(values, float)[order], rtol=1e-12
    )


@pytest.mark.parametrize(("path", "told", "layout", "names", "frequency"), PLAIN)
def test_plain_exports(shared, said, path, told, layout, names, frequency):
    table, raw = read_path(shared / path), pd.read_csv(shared / path, index_col=0, **told)
    assert_holds(table, pd.to_datetime(raw.index, format=layout), raw)
    assert (list(table.frame), str(table.frequency), said(table, warnings=True)) == (
        names.split(),
        frequency,
        "",
    )


@pytest.mark.parametrize(
    ("path", "layout", "names"),
    [
        ("investing_DJIA_daily_2020.csv", "%b %d, %Y", "close open high low volume change_pct"),
        ("nasdaqcom_AAPL.csv", "%m/%d/%Y", "close volume open high low"),
    ],
)
def test_dressed_numbers(shared, path, layout, names):
    raw = pd.read_csv(shared / "exports" / path, index_col=0, dtype=str, na_values=["-", " N/A"])
    values = raw.replace("[$,%]", "", regex=True).replace({"K": "e3", "M": "e6", "B": "e9"}, regex=True)
    table = read_path(shared / "exports" / path)
    assert_holds(table, pd.to_datetime(raw.index, format=layout), values.astype(float))
    assert list(table.frame) == names.split()


@pytest.mark.parametrize("path", ["beijing.csv", "shanghai.csv", "PRSA_data_2010.1.1-2014.12.31.csv"])
def test_hourly_air(shared, said, path):
    table, raw = read_path(shared / "air" / path), pd.read_csv(shared / "air" / path, na_values=[999990])
    assert_holds(table, pd.to_datetime(raw.iloc[:, 1:5]), raw.iloc[:, 5:].drop(columns="cbwd"))
    assert table.frame["cbwd"].fillna("").tolist() == raw["cbwd"].fillna("").tolist()
    assert not said(table, warnings=True)


def test_roadside_sensors(shared):
    raw = pd.read_csv(shared / "air/AirQualityUCI.csv", sep=";", decimal=",").dropna(subset="Date")
    times = pd.to_datetime(raw["Date"] + raw["Time"], format="%d/%m/%Y%H.%M.%S")
    assert_holds(read_path(shared / "air/AirQualityUCI.csv"), times, raw.iloc[:, 2:15].replace(-200, np.nan))


def test_indoor_climate_from_two_files(shared):
    paths = sorted(shared.glob("air/NEW-DATA-*.txt"))
    raw = pd.concat(
        [pd.read_csv(path, sep=" ", skiprows=1, header=None) for path in paths], ignore_index=True
    )
    table = read_path(shared / "air/NEW-DATA-*.txt")
    assert_holds(table, pd.to_datetime(raw[0] + raw[1], format="%d/%m/%Y%H:%M"), raw.iloc[:, 2:])
    assert table.frame.columns[0] == "temperature_comedor_sensor"


def test_search_terms_lose_the_close_that_follows_their_week(shared, said):
    path = shared / "markets/trends_98_terms.dat"
    table, raw = read_path(path), pd.read_csv(path, sep=" ")
    assert_holds(table, pd.to_datetime(raw.iloc[:, 0]), raw.iloc[:, 2:100])
    assert table.label == "start"
    assert "DJIA Closing Price" in said(table, warnings=True)


def test_search_terms_from_a_file_each(shared):
    table = read_path(shared / "markets/trends_weekly/*.csv")
    raw = pd.read_csv(shared / "markets/trends_weekly/dow_jones.csv")
    assert table.frame.shape[1] == 8
    assert table.frame["dow_jones_adjusted"].dropna().tolist() == raw["Adjusted"].tolist()


def test_trends_by_month_and_as_a_report(shared):
    path = shared / "exports/gtrends_monthly_lt1.csv"
    raw = pd.read_csv(path, skiprows=2, index_col=0).replace("<1", "0.5")
    assert_holds(read_path(path), pd.to_datetime(raw.index), raw)
    path = shared / "exports/gtrends_old_report_debt.csv"
    raw = pd.read_csv(path, skiprows=4, nrows=374, index_col=0)
    assert_holds(read_path(path), pd.to_datetime(raw.index.str[:10]), raw)


def test_epa_monitors(shared):
    path = shared / "exports/epa_daily_baltimore_2019.csv"
    table, raw = read_path(path), pd.read_csv(path, parse_dates=["Date"], index_col="Date")
    monitors = raw.groupby(["Site Name", "POC"])["Daily Mean PM2.5 Concentration"]
    assert table.frame.shape[1] == 2 * monitors.ngroups
    for (site, poc), values in monitors:
        name = f"{site.lower().replace(' ', '_')}_poc_{poc}_daily_mean_pm2_5_concentration"
        assert table.frame[name].dropna().to_dict() == values.to_dict()


def test_openaq(shared):
    path = shared / "exports/openaq_explorer_almaty.csv"
    table, raw = read_path(path), pd.read_csv(path)
    assert_holds(table, pd.to_datetime(raw["datetimeLocal"]), raw[["value"]])
    assert (list(table.frame), table.label) == (["pm25"], "end")


def test_the_embassy_keeps_every_hour_of_its_year(shared, said):
    table, raw = read_path(shared / STATE_AIR), pd.read_csv(shared / STATE_AIR, skiprows=3, encoding="cp1252")
    assert_holds(table, pd.date_range("2015", periods=8760, freq="h"), raw[["Value"]].replace(-999, np.nan))
    assert "line 1591" in said(table, warnings=True)
