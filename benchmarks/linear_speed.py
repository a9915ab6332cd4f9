"""VIF regression against one pass over the matrix, and forward selection against scikit-learn's."""

import subprocess
import sys
import warnings

import numpy as np
from sklearn import linear_model
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.model_selection import TimeSeriesSplit

from benchmarks.harness import best_times, print_table
from steadycast.models.lasso import Lasso
from steadycast.selectors.forward import Forward
from steadycast.selectors.vif import VIF

ROWS = 1000
WIDTHS = (25_000, 50_000, 100_000)


def sparse_problem(columns, true):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((ROWS, columns))
    support = np.sort(rng.choice(columns, true, replace=False))
    return X, X[:, support].sum(axis=1) + rng.standard_normal(ROWS), support


def vif_row(columns):
    X, y, support = sparse_problem(columns, 6)
    selector = VIF()
    ours, product = best_times(lambda: selector.fit(X, y), lambda: X.T @ y)
    found = selector.support_[support].sum()
    times = f"{ours:.3f}", f"{product:.3f}", f"{ours / product:.1f}", f"{1e6 * ours / columns:.1f}"
    return f"{columns:,}", *times, f"{found} / {selector.support_.sum() - found}"


def stream():
    """Print how far streaming 100,000 columns, one at a time, raises the process's peak memory."""
    import resource  # not on Windows

    def peak():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

    before, rng = peak(), np.random.default_rng(0)
    true = dict(zip(range(5, WIDTHS[-1], 17_000), rng.standard_normal((6, ROWS)), strict=True))
    columns = (true[i] if i in true else rng.standard_normal(ROWS) for i in range(WIDTHS[-1]))
    found = VIF().fit_stream(columns, sum(true.values()) + rng.standard_normal(ROWS)).support_[list(true)]
    print(f"Streamed: {(peak() - before) / 1e6:.0f} MB beyond the imports, {found.sum()} of 6 found.\n")


def forward_row():
    X, y, _ = sparse_problem(200, 10)
    # One split that trains and scores on all rows: the same choices as ours, for the fewest fits.
    everything = [(np.arange(ROWS), np.arange(ROWS))]
    peer = SequentialFeatureSelector(linear_model.LinearRegression(), n_features_to_select=10, cv=everything)
    ours = Forward(size=10).fit(X, y)
    times = *best_times(lambda: ours.fit(X, y)), *best_times(lambda: peer.fit(X, y), rounds=1)
    assert (ours.get_support() == peer.get_support()).all()
    return versus("Forward, 10 of 1,000 × 200", "SequentialFeatureSelector", times)


def lasso_row(rows, columns):
    """Lags of a random walk, which are as collinear as a backtest's candidates."""
    walk = np.random.default_rng(0).standard_normal(rows + columns).cumsum()
    lags = np.lib.stride_tricks.sliding_window_view((walk - walk.mean()) / walk.std(), columns + 1)
    X, y = lags[:, :-1].copy(), lags[:, -1].copy()
    ours, peer = Lasso().fit(X, y), linear_model.LassoCV(cv=TimeSeriesSplit(5, test_size=rows // 10))
    with warnings.catch_warnings(action="ignore"):  # coordinate descent does not converge here
        times = best_times(lambda: ours.fit(X, y), lambda: peer.fit(X, y))
    return versus(f"Lasso, {rows:,} × {columns} lags", "LassoCV", times)


def versus(job, peer, times):
    return job, f"{1e3 * times[0]:.1f}", peer, f"{1e3 * times[1]:.0f}", f"{times[1] / times[0]:.0f}"


def main():
    # First and in its own process, since peak memory never falls and a child inherits it.
    subprocess.run([sys.executable, "-c", "from benchmarks.linear_speed import stream; stream()"], check=True)
    header = "columns", "VIF, s", "X.T @ y, s", "ratio", "µs a column", "true / false"
    print_table(header, [vif_row(columns) for columns in WIDTHS])
    print()
    rows = [forward_row(), lasso_row(75, 50), lasso_row(8760, 100)]
    print_table(("job", "ours, ms", "peer", "peer, ms", "speed-up"), rows)


if __name__ == "__main__":
    main()
