"""Made-up forecasts for a ledger, in a module that another process can import."""

from datetime import UTC, datetime
from itertools import count

import pandas as pd

from steadycast.ledger.entries import Issue, Ledger
from steadycast.ledger.record import Record

RECORD, NOW, ROWS = Record("abc", "{}"), datetime(2020, 1, 2, tzinfo=UTC), 200


def issue(day, value=1.0):
    origin = pd.Timestamp("2020-01-01") + pd.Timedelta(days=day)
    case = {"target": "d.y", "method": [f"m{k}" for k in range(ROWS)], "horizon": 1}
    times = {"origin": origin, "time": origin + pd.Timedelta(days=1)}
    values = dict.fromkeys(["last", "forecast", "lower", "upper", "actual"], float(value))
    return Issue(pd.DataFrame(case | times | values | {"fallback": False}), NOW)


def write_for_ever(path):
    for day in count():
        Ledger(path, RECORD).append([issue(day)], [], NOW)
