import errno
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from steadycast.datasets.frequency import Frequency, infer_frequency
from steadycast.datasets.store import Store
from steadycast.datasets.table import Note, Table
from steadycast.errors import SteadycastError


def day(number):
    return datetime(2024, 1, 1, tzinfo=UTC) + timedelta(days=number)


def table(zone=None, **columns):
    frame = pd.DataFrame(columns)
    frame.index = pd.date_range("2020-01-01", periods=len(frame), freq="h", unit="us", tz=zone, name="time")
    return Table(frame, infer_frequency(frame.index))


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_freq=False, check_exact=True)


@pytest.fixture
def history(tmp_path):
    with Store(tmp_path).history("a") as opened:
        yield opened


def known(history, moment):
    return history.as_known(moment, history.latest())


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Paris", timezone(timedelta(hours=5.5))])
def test_a_table_reads_back_whole_and_grows_in_one_log(tmp_path, zone):
    frame = table(zone, level=[1.5, np.nan, 3.0], wind=["NE", None, "cv"]).frame
    saved = Table(frame, infer_frequency(frame.index), "end", (Note("masked", True),), {"level": "Level"})
    with Store(tmp_path).history("a") as history:
        history.record(Table(frame[:2], saved.frequency), day(0), {})
        history.record(saved, day(1), {})
    with Store(tmp_path).history("a") as history:
        found = history.latest()
    assert_same(found.frame, frame)
    assert vars(found) | {"frame": None} == vars(saved) | {"frame": None}
    assert len(history.manifest.logs) == 1


def test_replay_matches_keeping_a_full_copy_of_every_vintage(history):
    random = np.random.default_rng(0)
    whole = table(level=np.zeros(60), wind=["N"] * 60).frame
    copies = []
    for number in range(20):
        whole.iloc[random.integers(60, size=3), 0] = random.choice([np.nan, 1.0, 2.0], 3)
        whole.iloc[random.integers(60), 1] = random.choice(["N", "S", None])
        copies.append(whole[: 20 + 2 * number].sample(frac=0.9, random_state=number).sort_index())
        history.record(Table(copies[-1], infer_frequency(whole.index)), day(number), {})
    for count in range(len(copies) + 1):
        seen = {time for copy in copies[:count] for time in copy.index}
        later = pd.concat([whole[:0], *copies[count:]])
        later = later[~later.index.duplicated() & ~later.index.isin(seen)]
        expected = pd.concat([*copies[:count][-1:], later]).sort_index()
        assert_same(known(history, day(count - 1)).frame, expected)


def test_replay_says_what_it_did(history):
    history.record(table(level=[1.0, 2.0]), day(1), {})
    history.record(table(level=[1.0, 5.0, 3.0]), day(2), {})
    late, revised = known(history, day(1)).notes
    assert late.message.endswith("first saw after 2024-01-02 00:00 UTC are as first released: 1")
    assert revised.message.endswith("earlier values: 1") and not revised.warning
    early, revised = known(history, day(0)).notes
    assert "no vintage" in early.message and revised.warning
    assert not known(history, day(2)).notes


def test_a_change_of_columns_keeps_the_earlier_vintages(history):
    history.record(table(a=[1.0, 2.0], b=[3.0, 4.0]), day(1), {})
    history.record(table(a=[1.0, 9.0, 5.0], c=["x", "y", "z"]), day(2), {})
    then = known(history, day(1))
    assert_same(then.frame, table(a=[1.0, 2.0, 5.0], b=[3.0, 4.0, np.nan]).frame)
    assert then.notes[-1].message.endswith("left out: c")
    assert_same(known(history, day(0)).frame, table(a=[1.0, 2.0, 5.0], c=["x", "y", "z"]).frame)


def test_a_change_of_zone_keeps_the_earlier_vintages(history):
    before, after = table(a=[1.0, 2.0]), table("Asia/Tokyo", a=[1.0, 3.0, 4.0])
    history.record(before, day(1), {})
    history.record(after, day(2), {})
    for number, expected in enumerate([after, before, after]):
        assert_same(known(history, day(number)).frame, expected.frame)


def test_a_vintage_costs_only_its_changes(history):
    values = np.random.default_rng(0).normal(size=5100)
    history.record(table(level=values[:5000]), day(0), {})
    (first,) = history.folder.glob("*.parquet")
    for number in range(1, 65):
        history.record(table(level=values[: 5000 + number]), day(number), {})
    others = set(history.folder.glob("*.parquet")) - {first}
    assert first.exists() and len(others) <= 6
    assert sum(pq.read_metadata(path).num_rows for path in others) == 64


def test_vintages_stay_in_order_when_the_clock_is_set_back(history):
    history.record(table(a=[1.0, 2.0]), day(5), {})
    history.record(table(a=[1.0, 3.0]), day(1), {})
    assert history.manifest.fetched > day(5)
    assert known(history, day(5)).frame["a"].tolist() == [1, 2]


def test_writers_take_turns(tmp_path):
    def count(_):
        with Store(tmp_path).history("a") as history:
            total = latest.frame["a"].iloc[0] if (latest := history.latest()) else 0.0
            history.record(table(a=[total + 1, 0.0]), day(0), {})
            return total

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(count, range(12))) == list(range(12))


@pytest.mark.parametrize("good_writes", [0, 1])
def test_a_full_disk_harms_nothing(tmp_path, monkeypatch, good_writes):
    def fsync(_):
        if next(writes) == good_writes:
            raise OSError(errno.ENOSPC, "No space left on device")

    writes = iter(range(9))
    with Store(tmp_path).history("a") as history:
        history.record(table(a=[1.0, 2.0]), day(0), {})
        monkeypatch.setattr(os, "fsync", fsync)
        with pytest.raises(SteadycastError, match="No space left"):
            history.record(table(a=[3.0, 4.0]), day(1), {})
    with Store(tmp_path).history("a") as history:
        assert history.latest().frame["a"].tolist() == [1, 2]


KILLED_WRITE = """
import dataclasses, datetime, os, pathlib, sys
from steadycast.datasets.store import Store
move = pathlib.Path.replace
pathlib.Path.replace = lambda self, to: os._exit(9) if to.suffix == ".json" else move(self, to)
with Store(sys.argv[1]).history("a") as history:
    table = history.latest()
    history.record(dataclasses.replace(table, frame=-table.frame), datetime.datetime.now(datetime.UTC), {})
"""


def test_a_killed_write_harms_nothing_and_is_swept_up(tmp_path):
    with Store(tmp_path).history("a") as history:
        history.record(table(a=[1.0, 2.0]), day(0), {})
    files = set(history.folder.iterdir())
    killed = subprocess.run([sys.executable, "-c", KILLED_WRITE, tmp_path], cwd=Path(__file__).parents[2])
    assert killed.returncode == 9 and set(history.folder.iterdir()) > files
    with Store(tmp_path).history("a") as history:
        assert history.latest().frame["a"].tolist() == [1, 2]
        history.record(history.latest(), day(1), {})
    assert set(history.folder.iterdir()) == files


@pytest.mark.parametrize("pattern, keep", [("*.parquet", 100), ("*.json", 40), ("*.json", 0)])
def test_a_damaged_file_is_named(tmp_path, pattern, keep):
    with Store(tmp_path).history("a") as history:
        history.record(table(a=[1.0, 2.0]), day(0), {})
    (path,) = history.folder.glob(pattern)
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(SteadycastError, match="move it away"), Store(tmp_path).history("a") as history:
        history.latest()


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "manifest.json").write_text('{"version": 3}')
    with pytest.raises(SteadycastError, match=r"format 3 .* upgrade"), Store(tmp_path).history("a"):
        pass
    assert (tmp_path / "a" / "manifest.json").read_text() == '{"version": 3}'


def test_version_1_files_built_by_hand_are_read_and_extended(tmp_path):
    schema = pa.schema(
        {
            "time": pa.timestamp("us"),
            "level": pa.float64(),
            "wind": pa.large_string(),
            "_removed": pa.bool_(),
            "_seen": pa.timestamp("us", "UTC"),
        }
    )
    first, second, third = (datetime(2020, 1, 1, hour) for hour in range(3))
    segments = {
        "one.parquet": [(first, 1.0, "N", False, day(1)), (second, 2.0, "S", False, day(1))],
        "two.parquet": [
            (second, 2.5, "S", False, day(2)),
            (third, 3.0, None, False, day(2)),
            (first, 1.0, "N", True, day(2)),
        ],
    }
    (folder := tmp_path / "a").mkdir()
    for name, rows in segments.items():
        pq.write_table(pa.table(list(zip(*rows, strict=True)), schema=schema), folder / name)
    log = {
        "since": "2024-01-02T00:00:00Z",
        "segments": [{"file": "one.parquet", "rows": 2}, {"file": "two.parquet", "rows": 3}],
        "frequency": "intraday",
        "step_microseconds": 3_600_000_000,
        "label": "end",
        "headings": {"level": "Level"},
        "notes": [{"message": "masked", "warning": True}],
    }
    manifest = {"version": 1, "source": {}, "fetched": "2024-01-04T00:00:00Z", "failure": None, "digest": ""}
    (folder / "manifest.json").write_text(json.dumps(manifest | {"logs": [log]}))

    with Store(tmp_path).history("a") as history:
        latest = history.latest()
        assert latest.frame["level"].to_dict() == {second: 2.5, third: 3.0}
        assert latest.frequency == Frequency("intraday", pd.Timedelta(hours=1))
        assert (latest.label, latest.notes) == ("end", (Note("masked", True),))
        history.record(table(level=[7.0, 8.0, 9.0], wind=["N", "S", "E"]), day(4), {})
        assert known(history, day(1)).frame["level"].tolist() == [1, 2, 3]
    written = json.loads((folder / "manifest.json").read_text())
    assert written["version"] == 1 and written.keys() == {*manifest, "logs"}
    assert [found.keys() for found in written["logs"]] == [log.keys()]
    assert all(pq.read_schema(path) == schema for path in folder.glob("*.parquet"))


def published(*rows, zone=None):
    """A table from rows of the hour, the day of publication, a level and a wind."""
    versions = pd.DataFrame(rows, columns=["time", "published", "level", "wind"]).astype({"level": float})
    for column, unit in (("time", "h"), ("published", "D")):
        times = pd.to_datetime(versions[column], unit=unit, origin="2024-01-01")
        versions[column] = times.dt.as_unit("us").dt.tz_localize(zone)
    versions = versions.set_index("time")
    frame = versions.drop(columns="published").groupby("time").last()
    return Table(frame, infer_frequency(frame.index), versions=versions)


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_versions_are_stored_and_replayed_as_they_were_before_a_correction(history, zone):
    first = [(0, 0, 1, "N"), (0, 1, 2, None), (1, 0, 3, "S"), (1, 1, 4, "S")]
    # The newest versions are the same in both, so the frames are too.
    corrected = [(0, 0, 9, "N"), (0, 1, 2, None), (1, 1, 4, "S")]
    later = (1, 5, 7, "E")
    for number, rows in enumerate([first, corrected, [*corrected, later]], start=2):
        history.record(published(*rows, zone=zone), day(number), {})
        assert_same(history.latest().versions, published(*rows, zone=zone).versions)
        assert_same(history.latest().frame, published(*rows, zone=zone).frame)
    for number, rows in [(0, first), (2, first), (3, corrected), (9, corrected)]:
        assert_same(known(history, day(number)).versions, published(*rows, later, zone=zone).versions)


def test_format_1_moves_to_format_2_when_a_source_gains_versions(tmp_path):
    plain, versioned = table(level=[1.0, 2.0], wind=["N", "S"]), published((0, 0, 1, "N"), (1, 1, 2, "S"))
    for number, vintage in enumerate([plain, versioned], start=1):
        with Store(tmp_path).history("a") as history:
            history.record(vintage, day(number), {})
        assert json.loads((tmp_path / "a" / "manifest.json").read_text())["version"] == number
    with Store(tmp_path).history("a") as history:
        assert_same(history.latest().versions, versioned.versions)
        assert_same(known(history, day(1)).frame, plain.frame)
        assert known(history, day(1)).versions is None
