"""A backtest's finding in plain words."""

import pandas as pd

LISTED = 12


def findings(metrics: pd.DataFrame) -> list[str]:
    """A sentence for each target and horizon, or with many of them a count of each outcome."""
    contenders = metrics[metrics["method"] != "naive"]
    if contenders.empty:
        return ["Only the naive forecast was run."]
    cases = contenders.groupby(["target", "horizon"], sort=False)
    if cases.ngroups <= LISTED:
        return [f"{target}, {horizon} ahead: {finding(rows)}" for (target, horizon), rows in cases]
    won = int(cases["verdict"].agg(lambda verdicts: (verdicts == "beats naive").any()).sum())
    if not won:
        return [f"Nothing beats the naive forecast in any of the {cases.ngroups:,} targets and horizons."]
    return [f"Some method has real skill in {won:,} of {cases.ngroups:,} targets and horizons."]


def finding(rows: pd.DataFrame) -> str:
    """What the methods of one target and horizon, naive aside, come to."""
    winners = rows[rows["verdict"] == "beats naive"]
    if len(winners):
        best = winners.loc[winners["rel_mae"].idxmin()]
        others = (
            f"; {len(winners) - 1} more also do"
            if len(winners) > 2
            else "; so does 1 more" * (len(winners) - 1)
        )
        return f"{best['method']} beats naive, with {1 - best['rel_mae']:.1%} less error{others}."
    if (rows["verdict"] == "too few forecasts to tell").all():
        return f"too few forecasts to tell ({rows['n'].iloc[0]}); test over a longer period."
    unstable = rows[(rows["refits"] > 0) & (rows["empty_refits"] > rows["refits"] / 2)]
    reason = " In most windows no predictor was stable." if len(unstable) else ""
    return f"nothing beats the naive forecast.{reason}"
