"""A backtest's finding in plain words."""

import math

import pandas as pd

LISTED = 12
MEDIANS = ["call_rate", "da_calls", "mape", "coverage", "rel_mae", "rel_mae_simple"]
NAMED = 3


def tally(metrics: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """For each value of ``keys``, the median scores, and how often each verdict fell."""
    counts = {
        "won": metrics["verdict"] == "beats naive",
        "won_simple": metrics["verdict_simple"] == "beats simple",
        "lost": metrics["verdict"] == "worse",
    }
    groups = metrics.assign(**counts).groupby(keys, sort=False)
    return groups[MEDIANS].median().join(groups[[*counts, "fallbacks"]].sum()).reset_index()


def findings(metrics: pd.DataFrame) -> list[str]:
    """A sentence for each target and horizon, or with many of them a count of each outcome."""
    contenders = metrics[metrics["method"] != "naive"]
    if contenders.empty:
        return ["Only the naive forecast was run."]
    cases = contenders.groupby(["target", "horizon"], sort=False)
    if cases.ngroups <= LISTED:
        return [f"{target}, {horizon} ahead: {finding(rows)}" for (target, horizon), rows in cases]

    def count(column: str, verdict: str) -> int:
        return len(contenders[contenders[column] == verdict].drop_duplicates(["target", "horizon"]))

    every = f"{cases.ngroups:,} targets and horizons"
    won, won_simple = count("verdict", "beats naive"), count("verdict_simple", "beats simple")
    said = [f"Some method beats naive in {won:,} of {every}, and the best simple rule in {won_simple:,}."]
    if not won and not won_simple:
        said = [f"Nothing beats the naive forecast in any of the {every}, nor the best simple rule."]
    if failed := count("verdict", "failed"):
        said.append(f"{_named(contenders[contenders['verdict'] == 'failed'])} failed in {failed:,} of them.")
    return said


def finding(rows: pd.DataFrame) -> str:
    """What the methods of one target and horizon, naive aside, come to."""
    failed, rows = rows[rows["verdict"] == "failed"], rows[rows["verdict"] != "failed"]
    said = [_skill(rows)] if len(rows) else []
    if len(failed):
        said.append(f"{_named(failed)} failed: naive stood in for most forecasts.")
    return " ".join(said)


def _skill(rows: pd.DataFrame) -> str:
    winners = rows[rows["verdict"] == "beats naive"]
    if len(winners):
        best = winners.loc[winners["rel_mae"].idxmin()]
        others = (
            f"; {len(winners) - 1} more also do"
            if len(winners) > 2
            else "; so does 1 more" * (len(winners) - 1)
        )
        return f"{best['method']} beats naive, with {_gain(best['rel_mae'])}{others}. {_against_simple(best)}"
    if (rows["verdict"] == "too few forecasts to tell").all():
        return f"too few forecasts to tell ({rows['n'].iloc[0]}); test over a longer period."
    rule, ahead = rows["simple"].iloc[0], rows[rows["verdict_simple"] == "beats simple"]
    if len(ahead):
        simple = f", though the best simple rule ({rule}) does worse than {_named(ahead)}"
    elif rule == "naive":
        simple = ", which is also the best simple rule"
    else:
        simple = f" or the best simple rule ({rule})"
    return f"nothing beats the naive forecast{simple}.{_empty_selections(rows)}"


def _against_simple(row: pd.Series) -> str:
    rule, ratio = f"the best simple rule ({row['simple']})", row["rel_mae_simple"]
    if math.isnan(ratio):
        return f"But {rule} made no error at all."
    if row["verdict_simple"] == "beats simple":
        return f"It also beats {rule}, with {_gain(ratio)}."
    if row["verdict_simple"] == "worse":
        return f"But it is worse than {rule}, with {_gain(ratio)}."
    return f"Against {rule} it has {_gain(ratio)}, which may be luck."


def _empty_selections(rows: pd.DataFrame) -> str:
    fitted = rows[rows["refits"] > 0]
    empty = fitted[fitted["empty_refits"] > fitted["refits"] / 2]
    if empty.empty:
        return ""
    if len(empty) == len(fitted):
        return " In most windows no predictor was stable."
    return f" {_named(empty)} kept no predictor in most windows."


def _gain(ratio: float) -> str:
    return f"{abs(1 - ratio):.1%} {'less' if ratio <= 1 else 'more'} error"


def _named(rows: pd.DataFrame) -> str:
    names = list(rows["method"].unique())
    if len(names) > NAMED:
        names[NAMED - 1 :] = [f"{len(names) - NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
