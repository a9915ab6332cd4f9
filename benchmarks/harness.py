"""Side-by-side timing, and where the real data lives."""

import os
import time
from pathlib import Path

import numpy as np

DATA = Path(os.environ.get("STEADYCAST_DATA") or Path(__file__).parents[2] / "shared" / "data")


def best_times(*calls, rounds=3):
    """The least processor time of each call, taking turns so that machine load falls on all alike."""
    best = [float("inf")] * len(calls)
    for _ in range(rounds):
        for i, call in enumerate(calls):
            start = time.process_time()
            call()
            best[i] = min(best[i], time.process_time() - start)
    return best


def geometric_mean(values):
    """NaN if any value is, so that a missing case cannot flatter the mean."""
    return np.exp(np.log(np.asarray(values, float)).mean())


def print_table(header, rows):
    """Print a Markdown table, ready for the docs."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(str(cell) for cell in row) + " |", flush=True)
