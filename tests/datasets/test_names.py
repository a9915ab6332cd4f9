import pytest

from steadycast.datasets.names import column_name, distinct_names, find_name


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("PM_US Post", "pm_us_post"),
        ("pm2.5", "pm2_5"),
        ("Close/Last", "close"),
        ("Change %", "change_pct"),
        ("^DJI", "dji"),
        ("Größe (µg/m³)", "grosse_ug_m3"),
        ("Najwyższy", "najwyzszy"),
        ("ガス 終値", "ガス_終値"),
        ("???", "column"),
    ],
)
def test_a_name_is_lower_snake_case_and_its_own_name(heading, name):
    assert column_name(heading) == name
    assert column_name(name) == name


def test_repeated_names_are_numbered_around_those_that_exist():
    assert distinct_names(["x", "x", "x_2", "time", "x"]) == ["x", "x_3", "x_2", "time_2", "x_4"]


def test_a_column_is_found_by_its_name_or_its_heading():
    headings = {"close": "Price", "debt": "debt: (Spain)", "x": "X", "x_2": "x!"}
    typed = ["close", "Price", "price", "debt: (Spain)", "DEBT", "x!", "open"]
    assert [find_name(headings, each) for each in typed] == ["close"] * 3 + ["debt"] * 2 + ["x_2", None]
