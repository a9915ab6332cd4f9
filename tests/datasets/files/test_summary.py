import io

import pandas as pd
from rich.console import Console

from steadycast.datasets.files import read_frame
from steadycast.reporting.table_summary import print_summary


def summary(table, name="data.csv"):
    console = Console(file=io.StringIO(), width=100)
    print_summary(table, name, console)
    return console.file.getvalue()


def test_it_shows_frequency_span_gaps_columns_and_notes(read):
    rows = [f"2021-01-01 0{hour}:00,{value},N" for hour, value in ((0, 5), (1, -999), (2, 7), (6, 8), (7, 9))]
    text = summary(read("\n".join(["time,PM 2.5,wind", *rows])))
    assert "5 rows, hourly" in text
    assert "from 2021-01-01 00:00 to 2021-01-01 07:00" in text
    assert "1 gap with 3 absent rows, the longest between 2021-01-01 02:00 and 2021-01-01 06:00" in text
    assert ["pm_2_5", "1", "5", "9"] in [line.split() for line in text.splitlines()]
    assert "note: masked the missing code -999 in pm_2_5 (1)" in text


def test_weekends_are_not_gaps():
    assert "no gaps" in summary(read_frame(pd.Series(1.0, pd.bdate_range("2021", periods=30)), "mine"))


def test_a_users_text_is_never_markup(read):
    text = summary(read("[/red] \x1b[2J\ndate,[bold]x: (US)\n2021-01-01,1\n"), "[/b].csv")
    assert all(typed in text for typed in ("[/b].csv", "[bold]x: (US)", "[/red]"))
    assert "\x1b" not in text
