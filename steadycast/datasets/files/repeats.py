"""Rows that share a time."""

import numpy as np
import pandas as pd


def first_conflict(frame: pd.DataFrame) -> int | None:
    """In a frame sorted by time, the first row that gives another value for an earlier row's time."""
    if frame.index.is_unique:
        return None
    places = np.flatnonzero(frame.index.duplicated(keep=False))
    repeated = frame.iloc[places]
    differs = (repeated.ne(repeated.groupby(level=0).transform("first")) & repeated.notna()).any(axis=1)
    return int(places[differs.argmax()]) if differs.any() else None


def merge_repeats(frame: pd.DataFrame, rule: str | None) -> pd.DataFrame:
    """One row a time. Missing cells are passed over, and text under a mean or a sum is the first."""
    if frame.index.is_unique:
        return frame
    groups = frame.groupby(level=0)
    merged = groups.last() if rule == "last" else groups.first()
    if rule in ("mean", "sum"):
        numbers = (
            groups.mean(numeric_only=True) if rule == "mean" else groups.sum(numeric_only=True, min_count=1)
        )
        merged[numbers.columns] = numbers
    return merged
