"""BPA and OLS against scikit-learn and against the machine's arithmetic limit, on one thread."""

import tracemalloc
from functools import partial

import numpy as np
from scipy.signal import lfilter
from sklearn.linear_model import Lasso, LinearRegression, lars_path
from threadpoolctl import threadpool_limits

from benchmarks.harness import best_times, print_table
from steadycast.models.ols import OLS
from steadycast.selectors.blocks import default_block_length, draw_halves
from steadycast.selectors.stable import BPA

Q, PAIRS, WINDOWS = 20, 50, 8


def series(n, p, signals=5):
    """Autocorrelated candidates, of which the first few matter, and autocorrelated noise."""
    columns = lfilter([0.75**0.5], [1, -0.5], np.random.default_rng(0).normal(size=(n, p + 1)), axis=0)
    X = np.ascontiguousarray(columns[:, :p])
    return X, 0.5 * X[:, :signals].sum(axis=1) + columns[:, p]


def sliding(n, p, count=WINDOWS):
    X, y = series(n + count, p)
    return [(X[i : i + n], y[i : i + n]) for i in range(count)]


def centred_halves(X, y, seed):
    """The halves that BPA draws with this seed."""
    halves = draw_halves(len(y), default_block_length(len(y), None, 0), PAIRS, np.random.default_rng(seed))
    X = X / X[halves.rows.ravel()].std(axis=0)
    for half in halves.pairs.ravel():
        rows = halves.rows_of(half)
        Z, response = X[rows], y[rows]
        yield Z - Z.mean(axis=0), response - response.mean()


def penalty_for_q(X, y):
    """A penalty at which the lasso first has Q predictors. The peer is given it free of charge."""
    knots, _, path = lars_path(X, y, method="lasso", max_iter=2 * Q, Gram="auto")
    first = np.argmax((np.abs(path[:, 1:] + path[:, :-1]) > 1e-12).sum(axis=0) == Q)
    return knots[first : first + 2].mean()


def peer_scores(windows, penalties, checks):
    scores = []
    for seed, (window, alphas) in enumerate(zip(windows, penalties, strict=True)):
        chosen = []
        for (X, y), alpha in zip(centred_halves(*window, seed), alphas, strict=True):
            lasso = Lasso(alpha, precompute=X.T @ X, fit_intercept=False, copy_X=False)
            chosen.append(lasso.fit(X, y, check_input=checks).coef_ != 0)
        scores.append(np.mean(chosen, axis=0))
    return np.array(scores)


def our_scores(windows):
    return np.array([BPA(q=Q, random_state=seed).fit(*window).scores_ for seed, window in enumerate(windows)])


def against_lasso_loop():
    rows = []
    for n, p in (720, 60), (6000, 60):
        windows = sliding(n, p)
        penalties = [[penalty_for_q(*h) for h in centred_halves(*w, seed)] for seed, w in enumerate(windows)]
        peer = partial(peer_scores, windows, penalties)
        gap = np.abs(peer(True) - our_scores(windows)).max()
        ours, *peers = best_times(partial(our_scores, windows), partial(peer, True), partial(peer, False))
        cells = [f"{1e3 * time / WINDOWS:.1f} ({time / ours:.0f}×)" for time in peers]
        rows.append([f"{n} × {p}", f"{1e3 * ours / WINDOWS:.2f}", *cells, f"{gap:.2f}"])
    print_table(["window", "BPA, ms", "Lasso loop", "with its checks off", "largest score gap"], rows)


def small_windows():
    windows = sliding(250, 47, 200)
    fits = {
        "BPA()": BPA().fit_clean,
        f"BPA(q={Q})": BPA(q=Q).fit_clean,
        "OLS()": OLS().fit_clean,
        "LinearRegression()": LinearRegression().fit,
    }
    times = best_times(*(lambda fit=fit: [fit(*window) for window in windows] for fit in fits.values()))
    cells = [f"{1e3 * time / len(windows):.3f}" for time in times]
    print_table(["250 × 47", "ms a fit"], zip(fits, cells, strict=True))


def multiply_adds(selector, n, p):
    """What a fit cannot do without: the blocks' Gram matrices or the halves' Gram rows, then the paths."""
    q, blocks = selector.q_, (n // selector.block_length_ + 1) // 2
    by_blocks = n / 2 * p * p / 2 + 2 * PAIRS * q * blocks / 2 * p
    by_rows = 2 * PAIRS * q * n / 4 * p
    return min(by_blocks, by_rows) + 2 * PAIRS * q * q / 2 * (p + q)


def scaling():
    square = np.random.default_rng(0).normal(size=(1000, 1000))
    limit = 2 * len(square) ** 3 / best_times(lambda: square @ square)[0]
    rows = []
    for n, p, q in (720, 60, Q), (7200, 60, Q), (720, 600, Q), (8760, 150, None), (8760, 1500, None):
        selector, (X, y) = BPA(q=q), series(n, p, signals=max(5, p // 20))
        (time,) = best_times(partial(selector.fit_clean, X, y), rounds=2 if p > 1000 else 10)
        tracemalloc.start()
        selector.fit_clean(X, y)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        share = 2 * multiply_adds(selector, n, p) / time / limit
        rows.append(
            [f"{n} × {p}", f"{selector.q_:.0f}", f"{1e3 * time:.1f}", f"{peak / 1e6:.1f}", f"{share:.0%}"]
        )
    print_table(["window", "q", "ms", "peak MB", f"share of dgemm's {limit / 1e9:.0f} GFLOP/s"], rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        for table in against_lasso_loop, small_windows, scaling:
            table()
            print()
