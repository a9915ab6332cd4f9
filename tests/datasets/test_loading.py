import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest

from steadycast.datasets import loading
from steadycast.datasets.loading import load_source
from steadycast.datasets.source import Source
from steadycast.datasets.store import Store
from steadycast.errors import InputError


def write(path, *levels):
    rows = (f"2024-01-{day:02},{level}\n" for day, level in enumerate(levels, 1))
    path.write_text("date,level\n" + "".join(rows))
    return Source(path=path)


def levels(source, **keys):
    return load_source("a", source, **keys).table.frame["level"].tolist()


@pytest.fixture
def store(home):
    return Store(home / "sources")


def test_an_edited_file_is_replayed_as_it_was(tmp_path, store):
    source = write(tmp_path / "a.csv", 1, 2, 3)
    then = load_source("a", source, store=store).fetched
    write(tmp_path / "a.csv", 1, 7, 3, 4)
    assert levels(source, store=store, refresh=False) == [1, 7, 3, 4]
    write(tmp_path / "a.csv", 1, 8, 3, 5)
    assert levels(source, store=store, known_at=then) == [1, 2, 3, 4]
    assert levels(source, store=store, known_at=datetime(2001, 1, 1, tzinfo=UTC)) == [1, 2, 3, 4]
    assert levels(source, store=store, known_at=datetime(2999, 1, 1, tzinfo=UTC)) == [1, 8, 3, 5]


def test_sources_of_one_name_do_not_mix(tmp_path, store):
    one, other = write(tmp_path / "a.csv", 1, 2, 3), write(tmp_path / "b.csv", 4, 5, 6)
    then = load_source("a", one, store=store).fetched
    assert levels(other, store=store, known_at=then) == [4, 5, 6]
    assert 2 not in levels(Source(path=one.path, missing=[2]), store=store, known_at=then)


def test_a_sources_folder_keeps_its_name_from_release_to_release():
    assert loading._key(Source(fred="DGS10", start="2020-01-01", delay="1d")) == "fred-ea710be54caec677"


def test_a_missing_file_is_an_error_even_if_it_was_stored(tmp_path, store):
    source = write(tmp_path / "a.csv", 1, 2, 3)
    levels(source, store=store)
    (tmp_path / "a.csv").unlink()
    with pytest.raises(InputError, match=r"a\.csv"):
        levels(source, store=store)


def test_a_frame_is_never_stored_nor_is_anything_without_a_store(tmp_path, store, home):
    frame = pd.DataFrame({"level": [1.0, 2.0, 3.0]}, pd.date_range("2024-01-01", periods=3))
    assert levels(Source(frame=frame), store=store) == levels(write(tmp_path / "a.csv", 1, 2, 3))
    assert not home.exists()


def test_known_at_needs_a_zone(tmp_path):
    with pytest.raises(ValueError, match="time zone"):
        levels(write(tmp_path / "a.csv", 1, 2, 3), known_at=datetime(2024, 1, 1))


def test_importing_loads_no_client():
    script = "import sys, steadycast.datasets.loading; print(*sys.modules)"
    modules = subprocess.check_output(
        [sys.executable, "-c", script], text=True, cwd=Path(__file__).parents[2]
    )
    assert not {"httpx", "yfinance", "trendspyg", "requests", "exchange_calendars"} & set(modules.split())
