import numpy as np
import pandas as pd
import pytest


def csv(cells, heading="x"):
    days = pd.date_range("2021-01-01", periods=len(cells))
    return "\n".join(
        [f"date,{heading}", *(f'{day.date()},"{cell}"' for day, cell in zip(days, cells, strict=True))]
    )


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("$1,234.50", 1234.5),
        ("-$5.25", -5.25),
        ("$-5.25", -5.25),
        ("($5.25)", -5.25),
        ("5,25-", -5.25),
        ("1.234,5 €", 1234.5),
        ("R$ 1.234.567", 1234567),
        ("1'234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("+2.5%", 2.5),
        ("681.89M", 681_890_000),
        ("1,5 Mio.", 1_500_000),
        ("1,5E-03", 0.0015),
        (",5", 0.5),
        ("<0.2", 0.1),
        (">500", 500),
        ("-3.5 °C", -3.5),
        ("１７．５", 17.5),
        ("TRUE", 1),
    ],
)
def test_ways_to_write_a_number(read, written, meant):
    assert read(csv([written, "n/a"])).frame["x"].fillna(-1).tolist() == [meant, -1]


@pytest.mark.parametrize("bad", ["about 5", "1.2.3", "5 6", "(5", "1,5", "10m", "--5", "0x10"])
def test_a_cell_that_is_no_number_is_an_error_on_its_line(read, refusal, bad):
    text = csv([1.25, 2.25, bad, 3.25])
    assert f'data.csv line 4: "{bad}" in x is not a number' in refusal(text)
    assert read(text, missing=[bad]).frame["x"].isna().tolist() == [False, False, True, False]


def test_a_column_that_is_not_wanted_cannot_spoil_the_rest(read):
    text = "date,x,y\n2021-01-01,1,1\n2021-01-02,2,oops\n2021-01-03,3,3"
    assert read(text, columns=["x"]).frame.to_dict("list") == {"x": [1, 2, 3]}


def test_a_mark_that_could_be_either(read, refusal, said):
    text = "date;x\n2021-01-01;1,234\n2021-01-02;2,345\n"
    assert "set decimal" in refusal(text)
    assert read(text, decimal=",").frame["x"].tolist() == [1.234, 2.345]
    assert read(text, decimal=".").frame["x"].tolist() == [1234, 2345]
    assert "set decimal" in said(read(csv(["1,234", "2,345"])), warnings=True)
    assert "set decimal" in said(read(csv(["1.360", "955"])), warnings=True)
    assert not said(read(csv(["1.234", "2.345"])))


def test_words_stay_text(read):
    values = read(csv(["NW", "NA", "None", "0", "SE"])).frame["x"]
    assert values.dtype == "str"
    assert values.fillna("gone").tolist() == ["NW", "gone", "None", "0", "SE"]


USUAL = [20.5 + i % 7 for i in range(20)]


@pytest.mark.parametrize("place", [0, 15])
@pytest.mark.parametrize("code", [-200, -999, -9999, -99.9, 999.9, 9999, 999990, 9.96921e36])
def test_plain_codes_are_masked_and_reported(read, said, code, place):
    cells = [*USUAL[:place], code, *USUAL[place:]]
    table = read(csv(cells))
    assert np.flatnonzero(table.frame["x"].isna()).tolist() == [place]
    assert "masked" in said(table)
    kept = read(csv(cells), keep=[code])
    assert (kept.frame["x"].tolist(), said(kept)) == (cells, "")


@pytest.mark.parametrize(
    "cells",
    [
        [990, 995.5, 999, 1003, 999, 998],
        [950, 970, 999],
        [-180, 240, 35, -200, -310, 90],
        [850_000, 999_999, 1_200_000],
    ],
)
def test_real_values_that_equal_a_code_pass_without_a_word(read, said, cells):
    table = read(csv(cells))
    assert (table.frame["x"].tolist(), said(table)) == (cells, "")


def test_a_doubtful_code_is_kept_with_a_warning_until_the_study_rules(read, said):
    cells = [40, 350, 80, 120, 999, 60]
    table = read(csv(cells))
    assert table.frame["x"].tolist() == cells
    assert "999 in x (1) may be a missing code" in said(table, warnings=True)
    assert read(csv(cells), missing=[999]).frame["x"].isna().sum() == 1


@pytest.mark.parametrize("seed", range(5))
def test_later_rows_never_change_how_a_code_is_read(read, seed):
    random = np.random.default_rng(seed)
    cells = np.round(random.normal(size=90) * np.geomspace(2, 900, 90), 2)
    cells[random.choice(np.arange(12, 90), 20)] = random.choice([-200, -999, 999, 9999], 20)
    whole = read(csv(cells)).frame
    assert 0 < whole["x"].isna().sum() < np.isin(cells, [-200, -999, 999, 9999]).sum()
    for rows in range(15, 90, 15):
        pd.testing.assert_frame_equal(read(csv(cells[:rows])).frame, whole[:rows])


def test_a_code_is_masked_before_repeats_are_averaged(read):
    text = "date,x\n2021-01-01,4\n2021-01-01,-999\n2021-01-02,5\n"
    assert read(text, duplicates="mean").frame["x"].tolist() == [4, 5]


def test_a_value_flagged_invalid_is_masked(read):
    table = read("Date,Parameter,Value,QC Name\n2021-01-01,O3,4,Valid\n2021-01-02,O3,985,Invalid\n")
    assert table.frame.fillna(0).to_dict("list") == {"o3": [4, 0]}
