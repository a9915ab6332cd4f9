"""Stand-ins for Open-Meteo's forecast services and ALFRED, which keep their documented rules and limits."""

import re

import numpy as np
import pandas as pd

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
EPOCH = pd.Timestamp("2024-01-01", tz="UTC")


def hours(times):
    return (times - EPOCH) / HOUR


class OpenMeteo:
    """A model that runs every 3 hours and is out 6 hours later. By default a value is the hour of its run."""

    def __init__(self, value=lambda variable, times, runs: hours(runs)):
        self.value, self.now, self.spent, self.weights = value, None, 0.0, []

    def __call__(self, call):
        query, names = call.query, call.query["hourly"].split(",")
        if call.path != "/v1/forecast" or query["timezone"] != "GMT" or query["timeformat"] != "unixtime":
            return {"error": True, "reason": "unexpected call"}, 400
        if "start_date" in query:
            first, last = (pd.Timestamp(query[end], tz="UTC") for end in ("start_date", "end_date"))
        else:
            first = self.now.normalize()
            last = first + (int(query["forecast_days"]) - 1) * DAY
        if last > self.now + 15 * DAY or any(re.search(r"_day([089]|\d\d)", name) for name in names):
            return {"error": True, "reason": "out of allowed range"}, 400
        times = pd.date_range(first, last + 23 * HOUR, freq="h")
        weight = max(1, len(names) / 10 * max(1, len(times) / 24 / 14))
        if self.spent + weight > 600:
            return {"error": True, "reason": "Minutely API request limit exceeded."}, 429
        self.spent += weight
        self.weights.append(weight)
        columns = {name: self.column(name, times) for name in names}
        return {"timezone": "GMT", "hourly": {"time": times.as_unit("s").asi8.tolist(), **columns}}

    def column(self, name, times):
        variable, _, age = name.partition("_previous_day")
        newest = (self.now - 6 * HOUR).floor("3h")
        runs = (times - int(age or 0) * DAY).floor("3h")
        values = np.asarray(self.value(variable, times, runs.where(runs < newest, newest)), dtype=object)
        return np.where(times >= EPOCH, values, None).tolist()


class Alfred:
    """``releases`` maps a series to its ``(vintage, date, value)``. Those after ``today`` are not out."""

    def __init__(self, key, releases):
        self.key, self.releases, self.today, self.page = key, releases, "9999-12-31", 100_000

    def __call__(self, call):
        query = call.query
        if query.get("api_key") != self.key or query["file_type"] != "json":
            return self.refusal(f"The value {query.get('api_key')} for variable api_key is not registered.")
        if query["series_id"] not in self.releases:
            return self.refusal("The series does not exist in ALFRED but may exist in FRED.")
        releases = sorted(row for row in self.releases[query["series_id"]] if row[0] <= self.today)
        first, last = query["realtime_start"], query["realtime_end"]
        vintages = sorted({day for day, _, _ in releases if first <= day <= last})
        if not vintages:
            return self.refusal("No vintage dates exist for the specified real-time period.")
        if call.path == "/fred/series/vintagedates":
            return self.paged(query, "vintage_dates", vintages, 10_000)
        if len(vintages) > 2000:
            return self.refusal("This exceeds the maximum number of vintage dates allowed (2000).")
        rows, replaced = [], {}
        for day, date, value in reversed(releases):
            end, replaced[date] = replaced.get(date, "9999-12-31"), str(np.datetime64(day) - 1)
            if day <= last and end >= first and date >= query["observation_start"]:
                span = {"realtime_start": max(day, first), "realtime_end": min(end, last)}
                rows.append({**span, "date": date, "value": str(value)})
        rows.sort(key=lambda row: (row["date"], row["realtime_start"]))
        return self.paged(query, "observations", rows, 100_000)

    def paged(self, query, field, rows, most):
        offset, limit = int(query["offset"]), int(query["limit"])
        if limit > most:
            return self.refusal(f"Variable limit is not between 1 and {most}.")
        return {"count": len(rows), field: rows[offset : offset + min(limit, self.page)]}

    def refusal(self, reason):
        return {"error_code": 400, "error_message": f"Bad Request.  {reason}"}, 400
