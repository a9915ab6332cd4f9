"""``steadycast forecast``."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from steadycast.cli.launch import check_input, run_flow, server_unless, show_logged

if TYPE_CHECKING:
    from steadycast.api.forecasting import ForecastRun

SHOWN_CHANGES = 6


def run(file: Path, *, as_of: str | None, direct: bool, dask: str | None, out: Path | None = None) -> None:
    with server_unless(direct) as server:
        from steadycast.api.backtesting import folder_for
        from steadycast.api.forecasting import forecast_directly, plan_forecast
        from steadycast.api.reading import load_study

        study = load_study(file)
        if server is None:
            done = forecast_directly(study, as_of, dask, out=out)
        else:
            folder = str(folder_for(study, out, "forecast"))
            fetched = check_input(study, partial(plan_forecast, as_of=as_of), as_of, dask)
            done = run_flow(
                server, "forecast", study, as_of=as_of, dask=dask, refresh=not fetched, out=folder
            )
        _show(done)
    done.raise_if_failed()


def _show(done: "ForecastRun") -> None:
    from steadycast.datasets.table import Note
    from steadycast.reporting.forecast_tables import print_outlooks
    from steadycast.reporting.terminal import print_notes, say
    from steadycast.study.inputs import listing

    print_outlooks(done.report.outlooks)
    say("")
    predictors = done.result.predictors if done.result else {}
    moved = [(case, now) for case, now in predictors.items() if now.came or now.went]
    if len(moved) > SHOWN_CHANGES:
        say(
            f"The newest refit changed the predictors of {len(moved):,} models; see steadycast explain.",
            "dim",
        )
    for (target, method, horizon), now in moved if len(moved) <= SHOWN_CHANGES else ():
        came, went = (listing(names) or "none" for names in (now.came, now.went))
        say(f"{target}, {method}, {horizon} ahead: at the newest refit, came {came}; went {went}", "dim")
    print_notes(done.notes)
    say(done.headline, "bold")
    say(done.watch.summary)
    print_notes(Note(str(alarm), warning=True) for alarm in done.watch.alarms)
    say(f"Chart: {done.report.folder / 'forecast.html'}")
    show_logged(done.logged)
