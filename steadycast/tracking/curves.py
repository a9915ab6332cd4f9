"""A ledger's scores as they stood after each forecast matured."""

import numpy as np
import pandas as pd

SCORES = (
    "n",
    "da",
    "mape",
    "mae",
    "rel_mae",
    "coverage",
    "call_rate",
    "da_calls",
    "rel_mae_simple",
    "fallbacks",
)


def live_curves(ledger: pd.DataFrame) -> pd.DataFrame:
    """One row a matured forecast: its ``child``, its time in milliseconds, and the child's scores so far.

    ``child`` numbers the ledger's cases. The scores are a backtest's, and NaN where they are undefined.
    """
    rows = ledger[ledger["actual"].notna()].sort_values(["child", "time"], kind="stable", ignore_index=True)
    if rows.empty:
        return pd.DataFrame(columns=["child", "timestamp", *SCORES])
    actual, last, forecast = rows["actual"], rows["last"], rows["forecast"]
    error = (actual - forecast).abs()

    def so_far(values: pd.Series) -> pd.Series:
        total = values.fillna(0).groupby(rows["child"]).cumsum()
        return total / values.notna().groupby(rows["child"]).cumsum()

    hits = 1.0 * (np.sign(forecast - last) * np.sign(actual - last) > 0)
    called, simple_error = forecast != last, (actual - rows.get("simple_forecast", np.nan)).abs()
    against_simple = so_far(error.where(simple_error.notna())) / so_far(simple_error)
    since_1970 = pd.to_datetime(rows["time"], utc=True).dt.as_unit("ms").astype("int64")
    return pd.DataFrame(
        {
            "child": rows["child"],
            "timestamp": since_1970.clip(lower=0),  # MLflow refuses earlier times
            "n": rows.groupby("child").cumcount() + 1,
            "da": so_far(hits.where(rows["method"] != "naive")),
            "mape": so_far((error / actual.abs()).where(actual != 0)),
            "mae": so_far(error),
            "rel_mae": (so_far(error) / so_far((actual - last).abs())).replace(np.inf, np.nan),
            "coverage": so_far(1.0 * actual.between(rows["lower"], rows["upper"])),
            "call_rate": so_far(1.0 * called),
            "da_calls": so_far(hits.where(called)),
            "rel_mae_simple": against_simple.replace(np.inf, np.nan),
            "fallbacks": rows["fallback"].groupby(rows["child"]).cumsum(),
        }
    )
