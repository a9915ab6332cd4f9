"""A table written in any supported style reads back equal, and a damaged one never crashes the reader."""

import bz2
import csv
import gzip
import io
import lzma
import random
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from steadycast.datasets.files import even_rows
from steadycast.errors import InputError

DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"]
CLOCKS = [" %H:%M", "T%H:%M:%S", " %I:%M %p", " %H.%M.%S"]


def make_table(seed):
    numbers, pick = np.random.default_rng(seed), random.Random(seed).choice
    frequency = pick(["B", "D", "W", "MS", "6h", "90min"])
    start = f"{pick(range(1975, 2005))}-{pick(range(1, 13))}-08"
    times = pd.date_range(start, periods=100, freq=frequency, name="time", unit="us")
    values = np.round(numbers.normal(size=(100, 3)) * [3, 4000, 2e6], 2)
    values[numbers.random((100, 3)) < 0.1] = np.nan
    frame = pd.DataFrame(values, times, ["a", "b_c", "d"]).assign(wind=numbers.choice(["N", "süd"], 100))
    return frame.set_axis(pd.DatetimeIndex(times, freq=None))


def write_text(frame, seed):
    chance = random.Random(seed)
    pick = chance.choice
    delimiter, decimal = pick(",;\t| "), pick(".,")
    thousands = pick(["", "," if decimal == "." else ".", "\u00a0", "'"])
    blank, currency = pick(["NA", "null", "-", "#N/A", "" if delimiter != " " else "."]), pick(["", "", "$"])
    layout = pick(DATES) + (pick(CLOCKS) if frame.index.hour.any() else "")

    def cell(value):
        if isinstance(value, str):
            return value
        marks = str.maketrans({",": thousands, ".": decimal})
        return blank if np.isnan(value) else currency + f"{value:,.2f}".translate(marks)

    rows = [[time.strftime(layout), *map(cell, values)] for time, *values in frame.itertuples()]
    rows = pick([rows, rows[::-1], chance.sample(rows, len(rows))])
    rows = [[pick(["Date", "Datum", "timestamp"]), "A", "B (c)", "D", "Wind"], *rows]
    if chance.random() < 0.3:
        rows = [[*row[1:], row[0]] for row in rows]
    rows = pick([[], [["Some title"], []]]) + rows + pick([[], [[], ["Source: nobody"]]])
    text = io.StringIO()
    quoting = pick([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
    csv.writer(
        text, delimiter=delimiter, quoting=quoting, lineterminator=pick(["\n", "\r\n", "\r"])
    ).writerows(rows)
    return text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]))


@pytest.mark.parametrize("seed", range(80))
def test_text_in_any_style(read, seed):
    frame = make_table(seed)
    pack = [bytes, gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0)][seed % 4]
    pd.testing.assert_frame_equal(read(pack(write_text(frame, seed))).frame, frame, check_exact=True)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("write", [pd.DataFrame.to_excel, pd.DataFrame.to_parquet])
def test_typed_formats(read, write, seed):
    frame, stream = make_table(seed), io.BytesIO()
    write(frame, stream)
    pd.testing.assert_frame_equal(read(stream.getvalue()).frame, frame, check_exact=True)


@pytest.mark.parametrize("seed", range(6))
def test_long_form(read, seed):
    wide = make_table(seed).drop(columns="wind").dropna(how="all")
    long = wide.melt(ignore_index=False).dropna().sample(frac=1, random_state=seed)
    pd.testing.assert_frame_equal(read(long.to_csv()).frame, wide, check_exact=True, check_like=True)


@pytest.mark.parametrize("seed", range(60))
def test_a_damaged_line_is_never_lost_without_a_word(read, seed):
    chance = random.Random(seed)
    frame = make_table(seed % 5)[:30]
    lines = frame.to_csv().split("\n")
    row = chance.randrange(1, 31)
    place = chance.randrange(12)
    lines[row] = lines[row][:place] + chance.choice(['"', ",", "x", "#", "\n", ";"]) + lines[row][place + 1 :]
    with suppress(InputError):
        table = read("\n".join(lines))
        assert list(table.frame.index) == list(frame.index) or any(note.warning for note in table.notes)


@pytest.mark.parametrize("seed", range(24))
def test_the_fast_way_for_large_files_gives_the_same(read, monkeypatch, seed):
    monkeypatch.setattr(even_rows, "LARGE", 0)
    chance, frame = random.Random(seed), make_table(seed)
    delimiter, decimal = chance.choice([",.", ";,", "\t.", "\t,"])
    text = frame.to_csv(sep=delimiter, decimal=decimal, na_rep=chance.choice(["", "NA", "none"]))
    text += chance.choice(["", "\n\n", f"Mean{delimiter}1{delimiter}0{delimiter}3{delimiter}\n", "The end"])
    pd.testing.assert_frame_equal(read(text).frame, frame, check_exact=True)


def test_the_fast_way_still_names_a_bad_line_far_down(refusal, monkeypatch):
    monkeypatch.setattr(even_rows, "LARGE", 0)
    rows = [f"{day.date()},1.5" for day in pd.date_range("2021", periods=500)]
    assert 'line 502: "1.5x"' in refusal("\n".join(["date,x", *rows, "2023-01-01,1.5x"]))
