"""1,000 residual-bootstrap lassos against a scikit-learn loop, and the block bootstrap's time by size."""

from functools import partial

import numpy as np
from sklearn.linear_model import Lasso

from benchmarks.harness import best_times, print_table
from benchmarks.paper_lasso_covariance import RAW, SCENARIOS, autoregression
from steadycast.inference.coefficients import lasso_uncertainty

DRAWS = 1000


def ours(X, y, penalty):
    result = lasso_uncertainty(X, y, penalty, method="residual_bootstrap", draws=DRAWS, **RAW)
    return np.array([result.std, result.lower, result.upper])


def loop(X, y, penalty, tuned):
    """The same draws through scikit-learn: as most would write it, or with every shortcut that it offers."""
    X = np.asfortranarray(X)
    shortcuts = {"precompute": X.T @ X, "warm_start": True, "copy_X": False} if tuned else {}
    model = Lasso(penalty, fit_intercept=False, tol=1e-8, **shortcuts)
    coef = model.fit(X, y).coef_.copy()
    errors = y - X @ coef
    errors -= errors.mean()
    outcomes = X @ coef + errors[np.random.default_rng(0).integers(len(y), size=(DRAWS, len(y)))]
    coefs = np.array([model.fit(X, outcome, check_input=not tuned).coef_.copy() for outcome in outcomes])
    return np.array([coefs.std(axis=0, ddof=1), *(2 * coef - np.quantile(coefs, [0.975, 0.025], axis=0))])


def against_scikit_learn():
    lines = []
    for name in ("nominal", "shrinkage"):
        scenario = SCENARIOS[name]
        (X,), (y,) = scenario.draw(np.random.default_rng(1), 1)
        problem = X, y, scenario.penalty
        calls = [partial(ours, *problem), *(partial(loop, *problem, tuned) for tuned in (False, True))]
        difference = max(np.abs(calls[0]() - peer()).max() for peer in calls[1:])
        own, *peers = best_times(*calls)
        timings = (f"{peer * 1000:.0f} ms, {peer / own:.0f}×" for peer in peers)
        lines.append([name, f"{own * 1000:.1f} ms", *timings, f"{difference:.0e}"])
    print_table(["250 × 10", "ours", "plain loop", "tuned loop", "largest difference"], lines)


def block_bootstrap_by_size():
    rng, lines = np.random.default_rng(0), []
    for rows, columns in ((75, 10), (75, 100), (8760, 30), (8760, 100)):
        X = autoregression(rng, 0.9, rows, columns) + 5 * autoregression(rng, 0.9, rows, 1)
        y = X[:, :5].sum(axis=1) + autoregression(rng, 0.8, rows)
        X *= 10.0 ** rng.integers(-6, 7, columns)
        (seconds,) = best_times(partial(lasso_uncertainty, X, y, method="block_bootstrap"))
        lines.append([f"{rows} × {columns}", f"{seconds:.2f} s"])
    print_table(["collinear, penalty cross-validated", "block bootstrap"], lines)


if __name__ == "__main__":
    against_scikit_learn()
    print()
    block_bootstrap_by_size()
