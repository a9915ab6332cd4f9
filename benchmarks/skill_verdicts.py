"""How often the verdict on skill is wrong where there is none, and right where there is some."""

import argparse

import numpy as np

from benchmarks.harness import best_times, print_table
from steadycast.inference.skill import compare

METHODS = 8


def random_walk_study(rng, rows, horizon, tails=np.inf, signal=0.0):
    """A walk and eight forecasts of it; the first knows ``signal`` times a predictor, the rest nothing.

    The forecasts barely leave the last value, which is the hardest case: they lose next to nothing to
    naive on average, so luck alone decides. Some are persistent, and some mostly equal naive.
    """
    steps = rng.normal(size=rows + horizon) if np.isinf(tails) else rng.standard_t(tails, rows + horizon)
    walk = 1000 + np.cumsum(steps)
    last, known = walk[:rows], signal * np.sqrt(horizon) * rng.normal(size=rows)
    leanings = [
        rng.normal(size=rows),
        np.ones(rows),
        -np.ones(rows),
        steps[:rows],
        np.sin(np.arange(rows) / 20),
        np.convolve(rng.normal(size=rows + 29), np.ones(30) / 5, "valid"),
        rng.normal(size=rows) * (rng.random(rows) < 0.05),
        1.0 * (np.abs(np.arange(rows) - rng.integers(rows)) < rows / 10),
    ]
    forecasts = {f"method {k}": last + 1e-3 * leaning for k, leaning in enumerate(leanings)}
    forecasts["method 0"] += known
    return walk[horizon:] + known, last, {"naive": last, **forecasts}


def simulate(studies, rows, horizon, **walk):
    rng = np.random.default_rng([rows, horizon])
    return [
        compare(*random_walk_study(rng, rows, horizon, **walk), horizon, comparisons=METHODS, seed=study)
        for study in range(studies)
    ]


def share(studies, happened):
    return f"{np.mean([happened(skills) for skills in studies]):.1%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    studies = parser.parse_args().replications
    table = []
    for rows, horizon, tails in [
        (30, 1, np.inf),
        (250, 1, np.inf),
        (250, 1, 2),
        (60, 5, np.inf),
        (250, 5, np.inf),
        (250, 24, np.inf),
        (1000, 24, 2),
    ]:
        idle = simulate(studies, rows, horizon, tails=tails)
        skilled = simulate(studies // 4, rows, horizon, tails=tails, signal=0.75)
        table.append(
            [
                rows,
                horizon,
                "normal" if np.isinf(tails) else f"t({tails})",
                share(idle, lambda skills: any(s.verdict == "beats naive" for s in skills.values())),
                share(idle, lambda skills: not skills["naive"].in_confidence_set),
                share(idle, lambda skills: skills["method 5"].pt_p < 0.05),
                share(idle, lambda skills: skills["method 1"].da_low <= 0.5 <= skills["method 1"].da_high),
                share(idle, lambda s: s["method 1"].rel_mae_low <= 1 <= s["method 1"].rel_mae_high),
                share(skilled, lambda skills: skills["method 0"].verdict == "beats naive"),
            ]
        )
    header = ["false win", "naive out of set", "pt_p < 0.05", "DA covered", "rel. MAE covered", "skill found"]
    print_table(["rows", "horizon", "steps", *header], table)
    actual, last, forecasts = random_walk_study(np.random.default_rng(0), 1000, 1)
    four = dict(list(forecasts.items())[:4])
    (seconds,) = best_times(lambda: compare(actual, last, four, 1, comparisons=3, seed=0))
    print(f"\n1,000 rows of 4 methods take {1000 * seconds:.0f} ms")


if __name__ == "__main__":
    main()
