"""``steadycast forecast``."""

from pathlib import Path
from typing import TYPE_CHECKING

from steadycast.cli.launch import launcher, show_logged

if TYPE_CHECKING:
    from steadycast.jobs.forecast import ForecastRun


def run(study: Path, *, as_of: str | None, direct: bool, dask: str | None) -> None:
    with launcher(direct=direct) as launch:
        from steadycast.jobs.forecast import ForecastJob

        job = ForecastJob(study, as_of)

        def as_flow() -> "ForecastRun":
            from steadycast.flows.forecast import forecast_flow

            return forecast_flow(str(job.study.file), as_of, dask)

        done = launch.run(job, as_flow, dask)
        _show(done)
    done.raise_if_failed()


def _show(done: "ForecastRun") -> None:
    from steadycast.cli.history import SHOWN, print_forecasts
    from steadycast.datasets.table import Note
    from steadycast.reporting.terminal import print_notes, say
    from steadycast.study.inputs import listing

    print_notes(done.notes)
    if done.result:
        print_forecasts(f"Forecasts of {done.study.name}", done.issued)
        say("")
        moved = [(case, now) for case, now in done.result.predictors.items() if now.came or now.went]
        for (target, method, horizon), now in moved[:SHOWN]:
            came, went = (listing(names) or "none" for names in (now.came, now.went))
            say(f"{target}, {method}, {horizon} ahead: at the newest refit, came {came}; went {went}", "dim")
    say(done.headline, "bold")
    say(done.watch.summary)
    print_notes(Note(str(alarm), warning=True) for alarm in done.watch.alarms)
    show_logged(done.logged)
