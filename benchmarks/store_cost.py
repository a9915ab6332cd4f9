"""What a vintage costs in time and space, beside saving a full copy with pandas."""

import argparse
import time
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.harness import print_table
from steadycast.datasets.frequency import infer_frequency
from steadycast.datasets.store import Store
from steadycast.datasets.table import Table


def hourly_table(rows, columns):
    values = np.random.default_rng(0).normal(100, 20, (rows, columns)).round(2)
    times = pd.date_range("1900-01-01", periods=rows, freq="h", unit="us", name="time")
    return Table(pd.DataFrame(values, times, [f"x{k}" for k in range(columns)]), infer_frequency(times))


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def costs(folder, rows, columns, refreshes):
    whole, store = hourly_table(rows + refreshes, columns), Store(folder / "store")

    def record(*lengths):
        before, start = size(store.root), time.process_time()
        for length in lengths:
            with store.history("a") as history:
                history.record(replace(whole, frame=whole.frame[:length]), datetime.now(UTC), {})
        return (time.process_time() - start) / len(lengths), (size(store.root) - before) / len(lengths)

    whole.frame[:10].to_parquet(folder / "copy.parquet")
    start = time.process_time()
    whole.frame.to_parquet(folder / "copy.parquet")
    peer = time.process_time() - start, (folder / "copy.parquet").stat().st_size
    for case, (seconds, added) in {
        "full copy with `to_parquet`": peer,
        "first vintage": record(rows),
        "unchanged refresh": record(rows),
        f"one new row, mean of {refreshes}": record(*range(rows + 1, rows + refreshes + 1)),
    }.items():
        yield f"{rows:,} × {columns}", case, f"{seconds:.3f}", f"{seconds / peer[0]:.1f}", f"{added:,.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refreshes", type=int, default=200, help="of the smaller table")
    results = []
    for shape in ((50_000, 5, parser.parse_args().refreshes), (1_000_000, 20, 2)):
        with TemporaryDirectory() as folder:
            results += costs(Path(folder), *shape)
    print_table(["table", "case", "seconds", "times a copy", "bytes added"], results)


if __name__ == "__main__":
    main()
