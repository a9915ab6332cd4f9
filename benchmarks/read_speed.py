"""Reading a large CSV file, beside pandas.read_csv with date parsing. The target is at most 2 times its time.

python -m benchmarks.read_speed [--rows N]
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.harness import best_times, print_table
from steadycast.datasets.files import read_path

COLUMNS = 20
STATUS = Path("/proc/self/status")
PEAK = f"""
import sys
from steadycast.datasets.files import read_path
read_path(sys.argv[1])
print(open("{STATUS}").read().split("VmHWM:")[1].split()[0])
"""


def write(path, rows, european):
    """Minutes and 20 columns of numbers: plain, or with semicolons, decimal commas and the day first."""
    random = np.random.default_rng(0)
    times = pa.array(pd.date_range("2020-01-01", periods=rows, freq="min", unit="s"))
    cells = {"time": pa.compute.strftime(times, "%d.%m.%Y %H:%M") if european else times}
    for j in range(COLUMNS):
        values = pa.array(random.normal(100, 20, rows).round(4))
        cells[f"x{j}"] = pa.compute.replace_substring(values.cast("string"), ".", ",") if european else values
    csv.write_csv(
        pa.table(cells), path, csv.WriteOptions(delimiter=";" if european else ",", quoting_style="none")
    )


def with_pandas(path, european):
    told = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"} if european else {}
    return pd.read_csv(path, parse_dates=["time"], index_col="time", **told)


def peak_megabytes(path):
    """The peak memory of a new process that reads the file, imports included, where Linux tells it."""
    if not STATUS.exists():
        return "-"
    return round(float(subprocess.check_output([sys.executable, "-c", PEAK, path])) / 1024)


def measure(path, rows, european):
    write(path, rows, european)
    peak = peak_megabytes(path)
    ours, theirs = best_times(partial(read_path, path), partial(with_pandas, path, european), rounds=2)
    style = "semicolons, decimal commas" if european else "plain"
    size = round(path.stat().st_size / 2**20)
    return [style, f"{rows:,}", size, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}", peak]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for european in (False, True):
            write(path, 2000, european)
            np.testing.assert_allclose(read_path(path).frame, with_pandas(path, european), rtol=1e-12)
        cases = [(rows // 4, False), (rows // 2, False), (rows, False), (rows // 4, True)]
        results = [measure(path, *case) for case in cases]
    print_table(["style", "rows", "file MB", "Steadycast s", "pandas s", "ratio", "peak MB"], results)


if __name__ == "__main__":
    main()
