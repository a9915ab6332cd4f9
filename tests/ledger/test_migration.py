"""The ledger that the first release wrote is read as it is, and migrated by the next append."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pandas as pd
import pytest

from steadycast.ledger.database import DISTRIBUTION
from steadycast.ledger.entries import KEYS, Ledger
from steadycast.ledger.record import Record
from tests.ledger.writer import NOW, RECORD, ROWS, issue
from tests.release.project import unpack


@pytest.fixture
def old(tmp_path):
    ledger = Ledger(unpack(tmp_path) / "home" / "ledger" / "pinned.db", RECORD)
    assert version(ledger) == 1
    return replace(ledger, record=Record(*ledger.records().loc[0, ["id", "settings"]]))


def version(ledger):
    with closing(sqlite3.connect(ledger.path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def test_format_1_is_read_without_write_access(old, monkeypatch):
    # File permissions do not bind root, so the connection itself is made read-only.
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda path, **k: connect(f"file:{path}?mode=ro", uri=True, **k))
    table = old.table()
    assert len(table) and not table["fallback"].any() and table["simple_forecast"].isna().all()
    assert table["pinball"].isna().all() and old.distribution("quantiles").empty
    assert old.holds("shop.sales", old.newest()["shop.sales"].origin)


def test_an_append_migrates_and_keeps_every_row_and_trigger(old):
    before, new = old.table(), issue(0)
    old.append([replace(new, forecasts=new.forecasts.assign(fallback=True))], [], NOW)
    table = old.table()
    assert version(old) == 2 and table["fallback"].sum() == ROWS
    pd.testing.assert_frame_equal(table[~table["fallback"]].reset_index(drop=True), before)
    with closing(sqlite3.connect(old.path)) as connection, pytest.raises(sqlite3.IntegrityError):
        connection.execute("UPDATE forecasts SET fallback = 0")


@pytest.mark.parametrize("name", DISTRIBUTION)
def test_a_migrated_ledger_takes_a_distribution_and_never_rewrites_it(old, name):
    new, (key, figure) = issue(0), DISTRIBUTION[name]
    rows = new.forecasts[KEYS].assign(**{key: 0.5, figure: 0.25})
    old.append([replace(new, distribution={name: rows})], [], NOW)
    old.append([replace(new, distribution={name: rows.assign(**{key: 0.9})})], [], NOW)
    pd.testing.assert_frame_equal(old.distribution(name), rows, check_dtype=False)
    for change in (f"UPDATE {name} SET {figure} = 0", f"DELETE FROM {name}"):
        with closing(sqlite3.connect(old.path)) as connection, pytest.raises(sqlite3.IntegrityError):
            connection.execute(change)


def test_an_append_that_fails_leaves_format_1(old):
    before = old.path.read_bytes()
    with pytest.raises(AttributeError):
        old.append([issue(0)], [None], NOW)
    assert old.path.read_bytes() == before
