import os

import pandas as pd
import pytest

from steadycast.datasets.loading import load_source
from steadycast.datasets.source import Source
from steadycast.datasets.store import Store
from steadycast.errors import InputError


def export(path, start, values, step="7D"):
    """An export that was downloaded in the middle of its last period."""
    times = pd.date_range(start, periods=len(values), freq=step)
    rows = "".join(f"{time:%Y-%m-%d},{value}\n" for time, value in zip(times, values, strict=True))
    path.write_text(f"Category: All categories\n\nWeek,debt: (United States)\n{rows}")
    os.utime(path, (times[-1].timestamp() + 3600,) * 2)


def interest(path, store=None):
    return load_source("a", Source(path=path, chain=True), store=store).table.frame.iloc[:, 0].tolist()


def test_each_download_adds_its_finished_weeks_on_the_first_scale(tmp_path):
    path, store = tmp_path / "a.csv", Store(tmp_path / "store")
    export(path, "2024-01-07", [20, 40, 60, 100, 7])
    assert interest(path, store) == [20, 40, 60, 100]
    export(path, "2024-01-14", [21, 29, 50, 100, 80, 7])
    assert interest(path, store) == interest(path, store) == [20, 40, 60, 100, 200, 160]


def test_a_pattern_is_chained_in_time_order_without_a_store(tmp_path):
    export(tmp_path / "b.csv", "2024-01-07", [20, 40, 60, 100, 7])
    (tmp_path / "b.csv").touch()
    export(tmp_path / "a.csv", "2024-01-14", [20, 30, 50, 100, 80, 7])
    assert interest(tmp_path / "*.csv") == [20, 40, 60, 100, 200, 160]


@pytest.mark.parametrize(
    "start, values, step, message",
    [
        ("2024-01-21", [30, 50, 100, 80, 7], "7D", "3 periods in common"),
        ("2024-01-14", [0, 0, 0, 100, 7], "7D", "not all zero"),
        ("2024-01-14", [5] * 30, "D", "daily cannot be chained"),
    ],
)
def test_a_download_with_no_common_scale_is_refused(tmp_path, start, values, step, message):
    path, store = tmp_path / "a.csv", Store(tmp_path / "store")
    export(path, "2024-01-07", [20, 40, 60, 100, 7])
    interest(path, store)
    export(path, start, values, step)
    with pytest.raises(InputError, match=message):
        interest(path, store)
