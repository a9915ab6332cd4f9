"""The ablation table as it is shown, and what it comes to in plain words."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import pandas as pd

from steadycast.reporting.terminal import number, print_table, say, styled_verdict
from steadycast.reporting.verdict import FEW_HORIZONS, LISTED
from steadycast.results import BacktestResult

TITLE = "Does each source help?"
UNDECIDED = {
    "no evidence": "There is no evidence that {sources} helps {method}.",
    "too few forecasts to tell": "There are too few forecasts to tell whether {sources} helps {method}.",
    "failed": "Whether {sources} helps is unknown, as {method} failed with it or without it.",
}


def short_table(table: pd.DataFrame) -> pd.DataFrame:
    """The table as text under its headings. Many horizons, or many targets, share a row for each verdict."""
    if table["target"].nunique() > LISTED:
        rows = [
            (source, f"{len(own):,}", _span(own["gain"]), verdict)
            for source, of_a_source in table.groupby("source", sort=False)
            for verdict, own in of_a_source.groupby("verdict", sort=False)
        ]
        return pd.DataFrame(rows, columns=["source", "targets and horizons", "error saved", "verdict"])
    many, shown = table["horizon"].nunique() > FEW_HORIZONS, []
    for target, source, of_a_source in _by_source(table):
        for _, own in of_a_source.groupby("verdict" if many else "horizon", sort=False):
            first = own.iloc[0]
            row = {"target": target, "source": source, "ahead": _steps(own["horizon"])}
            row["error saved"] = _span(own["gain"])
            if not many:
                row["95% interval"] = " to ".join(map(_share, first[["gain_low", "gain_high"]]))
            shown.append(row | {"verdict": first["verdict"]})
    return pd.DataFrame(shown)


def ablation_findings(result: BacktestResult) -> list[str]:
    """What each target's sources do for the method. Over many targets the verdicts are only counted."""
    table, method = result.ablation, str(result.ablated_method)
    if table.empty:
        return []
    if table["target"].nunique() > LISTED:
        return [
            f"{source} helps {method} in {(verdicts == 'helps').sum():,} of {len(verdicts):,} targets and "
            f"horizons, and hurts in {(verdicts == 'hurts').sum():,}."
            for source, verdicts in table.groupby("source", sort=False)["verdict"]
        ]
    return [
        f"{target}: {' '.join(_sentences(rows, method))}"
        for target, rows in table.groupby("target", sort=False)
    ]


def print_ablation(result: BacktestResult) -> None:
    """The short table and its sentences, or nothing where the study has no ablation."""
    if result.ablation.empty:
        return
    shown = short_table(result.ablation)
    saved = shown["error saved"]
    shown["error saved"] = saved.str.rjust(max(saved.str.len().max(), len("error saved")))
    columns = {name: (name, styled_verdict if name == "verdict" else str) for name in shown.columns}
    print_table(f"{TITLE} {result.ablated_method} with it, against without it", shown, columns)
    say("")
    for sentence in ablation_findings(result):
        say(sentence, "bold")


def _sentences(rows: pd.DataFrame, method: str) -> Iterator[str]:
    undecided: dict[str, list[str]] = {verdict: [] for verdict in UNDECIDED}
    for _, source, own in _by_source(rows):
        decided = own[~own["verdict"].isin(UNDECIDED)]
        if decided.empty:
            undecided[next(v for v in UNDECIDED if (own["verdict"] == v).any())].append(source)
        for verdict, cases in decided.groupby("verdict", sort=False):
            when = f" at {_steps(cases['horizon'])} ahead" if len(own) > 1 else ""
            size = f"{_span(cases['gain'].abs())} {'less' if verdict == 'helps' else 'more'} error"
            yield f"Using {source} {verdict}{when}: {method} has {size} than without."
    for verdict, sources in undecided.items():
        if sources:
            listed = " or ".join(filter(None, [", ".join(sources[:-1]), sources[-1]]))
            yield UNDECIDED[verdict].format(sources=listed, method=method)


def _by_source(table: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each target and source with its rows. A target's own source is left out but for the target."""
    for (target, source), rows in table.groupby(["target", "source"], sort=False):
        is_own = str(target).partition(".")[0] == source
        yield str(target), f"the rest of {source}" if is_own else str(source), rows


def _share(share: float) -> str:
    return str(number("z.1%")(share))


def _span(shares: pd.Series) -> str:
    """The least and the greatest, or one figure where they read the same."""
    return " to ".join(dict.fromkeys(map(_share, (shares.min(), shares.max()))))


def _steps(horizons: Iterable[int]) -> str:
    """Horizons with each run shortened, as in "1-6, 24"."""
    runs = ([h for _, h in run] for _, run in groupby(enumerate(horizons), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
