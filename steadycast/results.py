"""What a backtest gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from steadycast.datasets.table import Note
from steadycast.planning.feeds import SourceState
from steadycast.study import Study


@dataclass(frozen=True, repr=False)
class BacktestResult:
    """The tables of a backtest, with what is needed to trust and repeat it.

    Attributes:
        forecasts: One row a target, method, origin and horizon, in the target's units.
        selections: One row a candidate a refit.
        metrics: One row a target, method and horizon, with its verdicts against naive and simple rules.
        refits: One row a refit: its scale, its size, its bound on false selections and any failure.
        notes: Everything that was dropped, masked, filled or assumed.
        sources: Each source's span, freshness and digest.
        digest: A digest of all the data.
        settings: For each target and method, its settings with the defaults filled in.
        failed: Why each target that is missing from the tables was left out.
        computed, reused: How many windows were fitted, and how many were found saved.
    """

    study: Study
    forecasts: pd.DataFrame
    selections: pd.DataFrame
    metrics: pd.DataFrame
    refits: pd.DataFrame
    notes: tuple[Note, ...] = ()
    sources: tuple[SourceState, ...] = ()
    digest: str = ""
    settings: Mapping[tuple[str, str], Mapping[str, str]] = field(default_factory=dict)
    failed: Mapping[str, str] = field(default_factory=dict)
    computed: int = 0
    reused: int = 0

    def __repr__(self) -> str:
        columns = ["target", "method", "horizon", "n", "call_rate", "da_calls", "mape", "coverage"]
        columns += ["rel_mae", "verdict", "rel_mae_simple", "verdict_simple"]
        return f"Backtest of {self.study.name}\n{self.metrics[columns].to_string(max_rows=60)}"
