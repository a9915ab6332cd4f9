"""``steadycast backtest``."""

from pathlib import Path
from typing import TYPE_CHECKING

from steadycast.cli.launch import launcher, show_logged

if TYPE_CHECKING:
    from steadycast.jobs.backtest import BacktestRun


def run(study: Path | None, *, out: Path | None, direct: bool, dask: str | None) -> None:
    with launcher(direct=direct) as launch:
        from steadycast.jobs.backtest import BacktestJob

        job = BacktestJob(study, out)

        def as_flow() -> "BacktestRun":
            from steadycast.flows.backtest import backtest_flow

            return backtest_flow(str(job.study.file) if study else None, str(job.folder), dask)

        done = launch.run(job, as_flow, dask)
        _show(done)
    done.raise_if_failed()


def _show(done: "BacktestRun") -> None:
    from steadycast.reporting.terminal import print_metrics, print_notes, say

    result = done.result
    print_notes(result.notes)
    print_metrics(result.metrics)
    say("")
    say(f"Windows: {result.computed:,} computed, {result.reused:,} reused")
    say(f"Outputs: {done.folder}")
    show_logged(done.logged)
