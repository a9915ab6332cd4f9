"""Tables written fresh in the shapes that vendors export."""

import pandas as pd
import pytest

INVESTING = {
    "de": ("Datum|Zuletzt|Eröffn.|Hoch|Tief|Vol.|+/- %", "{}.10.2021", "12.345,67|81,25M|-0,80%"),
    "fr": (
        "Date|Dernier|Ouv.| Plus Haut|Plus Bas|Vol.|Variation %",
        "{}/10/2021",
        "12\u202f345,67|81,25M|-0,80 %",
    ),
    "es": (
        "Fecha|Último|Apertura|Máximo|Mínimo|Vol.|% var.",
        "{} de oct. de 2021",
        "12.345,67|0,08125B|-0,80%",
    ),
    "pt": ("Data|Último|Abertura|Máxima|Mínima|Vol.|Var%", "{} Out 2021", "12.345,67|81.250,00K|-0,80%"),
    "pl": ("Data|Ostatnio|Otwarcie|Max.|Min.|Wol.|Zmiana%", "{} paź 2021", "12 345,67|81,25M|−0,80%"),
    "ru": ("Дата|Цена|Откр.|Макс.|Мин.|Объём|Изм. %", "{} октября 2021 г.", "12.345,67|81,25M|-0,80%"),
    "zh": ("日期|收盘|开盘|高|低|交易量|涨跌幅", "2021年10月{}日", "12,345.67|8125万|-0.80%"),
    "ja": ("日付け|終値|始値|高値|安値|出来高|変化率 %", "2021年10月{}日(木)", "12,345.67|81.25M|-0.80%"),
    "ko": ("날짜|종가|시가|고가|저가|거래량|변동 %", "2021- 10- {}", "12,345.67|81.25M|-0.80%"),
}
CODE_PAGES = {"pl": "cp1250", "ru": "cp1251", "zh": "gbk", "ja": "shift_jis", "ko": "cp949"}


@pytest.mark.parametrize("legacy", [False, True])
@pytest.mark.parametrize("language", INVESTING)
def test_investing_in_each_language(read, language, legacy):
    header, date, numbers = INVESTING[language]
    price, volume, change = numbers.split("|")
    rows = [header.split("|"), *([date.format(day), *[price] * 4, volume, change] for day in (15, 14, 13))]
    text = "\r\n".join(",".join(f'"{cell}"' for cell in row) for row in rows)
    if legacy:
        text = text.replace("\u202f", "\u00a0").replace("−", "-")
    table = read(text.encode(CODE_PAGES.get(language, "cp1252") if legacy else "utf-8-sig"))
    assert list(table.frame) == ["close", "open", "high", "low", "volume", "change_pct"]
    assert list(table.frame.index) == list(pd.date_range("2021-10-13", periods=3))
    assert list(table.frame.iloc[0]) == [12345.67] * 4 + [81_250_000, -0.8]
    assert table.headings["close"] == rows[0][1]


def test_whole_prices_take_their_thousands_mark_from_the_other_columns(read):
    text = '"Data","Último","Var%"\n"14.10.2021","113.185","-0,24%"\n"13.10.2021","113.456","1,14%"'
    assert list(read(text).frame["ultimo"]) == [113456, 113185]


def test_investing_by_month_with_its_old_footer(read, said):
    text = '"Date","Price"\n"Feb 20","9.5"\n"Jan 20","8.5"\n"Dec 19","7.5"\n\n"","Highest:9.5","Lowest:7.5"\n'
    table = read(text)
    assert table.frame["price"].to_dict() == dict(
        zip(pd.date_range("2019-12", periods=3, freq="MS"), [7.5, 8.5, 9.5], strict=True)
    )
    assert "Highest" in said(table)


@pytest.mark.parametrize(
    ("title", "header", "small", "name"),
    [
        ("Kategorie: Alle Kategorien", "Woche,Schulden: (Deutschland)", "<1", "schulden"),
        ("Catégorie\u00a0: Toutes catégories", "Semaine,crédit\u00a0: (France)", "<\u00a01", "credit"),
        ("类别：所有类别", "周,债务: (全球)", "<1", "债务"),
        ("カテゴリ: すべてのカテゴリ", "週,借金: (日本)", "1 未満", "借金"),
        ("Category: Arts, music", "Week,debt: (Washington DC (Hagerstown MD))", "<1", "debt"),
    ],
)
def test_trends_in_each_language(read, said, title, header, small, name):
    table = read(f"{title}\n\n{header}\n2021-01-03,{small}\n2021-01-10,40\n2021-01-17,100\n")
    assert table.frame.to_dict("list") == {name: [0.5, 40, 100]}
    assert (table.label, table.frequency.kind) == ("start", "weekly")
    assert "0.5" in said(table)


def test_a_trends_place_is_kept_only_to_tell_columns_apart(read):
    table = read("Day,debt: (Canada),debt: (Spain),tax: (Spain)\n2021-01-03,1,2,3\n")
    assert list(table.frame) == ["debt_canada", "debt_spain", "tax"]


def test_partial_trends_rows_are_not_observations(read, said):
    table = read("date,debt,isPartial\n2021-01-03,50,False\n2021-01-10,60,False\n2021-01-17,9,True\n")
    assert table.frame.to_dict("list") == {"debt": [50, 60]}
    assert "line 4" in said(table)


@pytest.mark.parametrize(
    "header",
    [
        "Price,Close,Close,Open,Open\nTicker,AAA,^BB,AAA,^BB\nDate,,,,",
        ",Close,,Open,\n,AAA,^BB,AAA,^BB\nDate",
        "Ticker,AAA,^BB,AAA,^BB\nPrice,Close,Close,Open,Open\nDate,,,,",
        "Date,Close,Close,Open,Open\n,AAA,^BB,AAA,^BB",
    ],
)
def test_several_tickers_under_several_rows_of_headings(read, header):
    table = read(f"{header}\n2021-01-04,1,2,3,4\n2021-01-05,5,6,7,8\n")
    assert table.frame.iloc[0].to_dict() == {"aaa_close": 1, "bb_close": 2, "aaa_open": 3, "bb_open": 4}


def test_tickers_that_are_numbers(read):
    table = read("Price,Close,Close\nTicker,7203,6758\nDate,,\n2021-01-04,1,2\n2021-01-05,5,6\n")
    assert list(table.frame) == ["7203_close", "6758_close"]


def test_stooq_with_digits_for_date_and_time(read):
    rows = "".join(f"X.US,5,20210104,{time},1,2,0.5,1.5,10\n" for time in ("095500", "100000", "100500"))
    table = read(f"<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>\n{rows}")
    assert list(table.frame.index) == list(pd.date_range("2021-01-04 09:55", periods=3, freq="5min"))
    assert {"open", "high", "low", "close", "volume"} <= set(table.frame)


def test_open_meteo_with_its_preamble_and_second_table(read, said):
    table = read(
        "latitude,longitude,elevation,timezone\n52.5,13.4,38.0,GMT\n\ntime,temperature_2m (°C),rain (mm)\n"
        "2021-01-01T00:00,1.5,0\n2021-01-01T01:00,1.7,0\n2021-01-01T02:00,1.9,0.1\n\n"
        "time,temperature_2m_max (°C)\n2021-01-01,3.5\n"
    )
    assert table.frame.to_dict("list") == {"temperature_2m_c": [1.5, 1.7, 1.9], "rain_mm": [0, 0, 0.1]}
    assert "line 9" in said(table, warnings=True)


def test_a_logger_with_units_under_its_names(read):
    table = read(
        '"TOA5","Mast","CR1000"\n"TIMESTAMP","RECORD","AirT"\n"TS","RN","Deg C"\n"","","Avg"\n'
        '"2021-01-01 00:10:00",0,1.5\n"2021-01-01 00:20:00",1,"NAN"\n"2021-01-01 00:30:00",2,2.5\n'
    )
    assert list(table.frame) == ["airt"]
    assert table.frame["airt"].fillna(-1).tolist() == [1.5, -1, 2.5]


def test_a_buoy_with_its_time_in_five_columns(read):
    table = read(
        "#YY  MM DD hh mm WSPD   PRES\n#yr  mo dy hr mn m/s     hPa\n"
        "2021 01 01 00 50  5.5 1012.5\n2021 01 01 01 50  6.5 9999.0\n2021 01 01 02 50  7.5 1011.5\n"
    )
    assert list(table.frame.index) == list(pd.date_range("2021-01-01 00:50", periods=3, freq="h"))
    assert table.frame.fillna(0).to_dict("list") == {"wspd": [5.5, 6.5, 7.5], "pres": [1012.5, 0, 1011.5]}


def test_openaq_gives_a_series_for_each_site_and_pollutant_labelled_by_its_end(read):
    rows = [
        f"{site},{place},{what},{site + hour + len(what)},ug,2021-01-01T0{hour}:00:00Z,Asia/Tokyo,3.{site}"
        for site, place in ((10, "Old Port"), (20, "Hill"))
        for what in ("pm25", "o3")
        for hour in (1, 2, 3)
    ]
    table = read(
        "\n".join(["location_id,location_name,parameter,value,unit,datetimeUtc,timezone,latitude", *rows])
    )
    assert table.frame.iloc[0].to_dict() == {
        "old_port_pm25": 15,
        "old_port_o3": 13,
        "hill_pm25": 25,
        "hill_o3": 23,
    }
    assert (table.label, str(table.frame.index[0])) == ("end", "2021-01-01 10:00:00+09:00")


def test_r_leaves_out_the_heading_of_its_row_names(read):
    table = read('"date" "x"\n"1" 2021-01-01 5\n"2" 2021-01-02 6\n"3" 2021-01-03 7\n')
    assert table.frame.to_dict("list") == {"x": [5, 6, 7]}
